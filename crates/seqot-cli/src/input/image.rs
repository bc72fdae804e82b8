//! A PNG image, as the brightness of each pixel.

use std::io::Cursor;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use png::{BitDepth, Decoder, Transformations};

use super::grid::Cells;

pub(super) const MAGIC: &[u8] = b"\x89PNG";
/// The shares of red, green and blue in the brightness, by ITU-R BT.709.
const LUMA: [f64; 3] = [0.2126, 0.7152, 0.0722];
/// Deflate packs at most this many bytes into one, and a byte holds at most eight pixels.
const MOST_PIXELS_A_BYTE: usize = 1032 * 8;

pub(super) fn decode(path: &Path, bytes: &[u8], notes: &mut Vec<String>) -> Result<Cells> {
    const DAMAGED: &str = "this is not a whole PNG image";
    let mut decoder = Decoder::new(Cursor::new(bytes));
    // A palette becomes colours, and fewer than 8 bits become 8.
    decoder.set_transformations(Transformations::EXPAND);
    let mut reader = decoder.read_info().context(DAMAGED)?;
    let shape = vec![reader.info().height as usize, reader.info().width as usize];
    let pixels = shape[0].saturating_mul(shape[1]);
    ensure!(
        pixels <= (seqot::MAX_NODES / 2).min(MOST_PIXELS_A_BYTE.saturating_mul(bytes.len())),
        "the header claims {} x {} pixels, which is more than the file or a problem can hold",
        shape[1],
        shape[0]
    );
    ensure!(!reader.info().is_animated(), "this PNG is animated; save one frame of it");
    let mut stored = vec![0; reader.output_buffer_size().context(DAMAGED)?];
    let frame = reader.next_frame(&mut stored).context(DAMAGED)?;

    let is_deep = frame.bit_depth == BitDepth::Sixteen;
    let (sample_bytes, opaque) = if is_deep { (2, 65535.0) } else { (1, 255.0) };
    let mut has_colour = false;
    let mut has_transparency = false;
    let mut samples = Vec::new();
    let brightness = |pixel: &[u8]| {
        let value = |bytes: &[u8]| bytes.iter().fold(0.0, |sum, &x| 256.0 * sum + f64::from(x));
        samples.clear();
        samples.extend(pixel.chunks(sample_bytes).map(value));
        let alpha = if samples.len() % 2 == 0 { samples.pop() } else { None };
        let is_grey = samples.iter().all(|&sample| sample == samples[0]);
        has_colour |= !is_grey;
        has_transparency |= alpha.is_some_and(|alpha| alpha < opaque);
        let luma = || samples.iter().zip(LUMA).map(|(sample, share)| sample * share).sum();
        alpha.map_or(1.0, |alpha| alpha / opaque) * if is_grey { samples[0] } else { luma() }
    };
    let by_pixel = stored.chunks(sample_bytes * frame.color_type.samples()).take(pixels);
    let masses = by_pixel.map(brightness).collect();
    let remarks = [
        (has_colour, "the image has colours, and the mass of a pixel is its brightness"),
        (has_transparency, "the image has transparency, which takes mass from a pixel"),
    ];
    let made = remarks.into_iter().filter(|(applies, _)| *applies);
    notes.extend(made.map(|(_, remark)| format!("{}: {remark}", path.display())));
    Ok(Cells { shape, masses })
}
