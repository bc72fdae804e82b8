//! `--grid`.

use png::{BitDepth, ColorType};

use super::Desk;
use super::arrays::npy;

/// Two rows of three. All mass goes from the first corner to the last.
const FROM: [u8; 6] = [4, 0, 0, 0, 0, 0];
const TO: &str = "0,0,0\n0,0,4\n";

fn png(colour: ColorType, depth: BitDepth, data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 3, 2);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    if colour == ColorType::Indexed {
        encoder.set_palette(Vec::from_iter((0..5).flat_map(|grey| [grey; 3])));
    }
    encoder.write_header().unwrap().write_image_data(data).unwrap();
    bytes
}

fn desk(from: &[u8]) -> Desk {
    Desk::with(&[("from", from), ("to", TO.as_bytes())])
}

#[test]
fn every_kind_of_file_gives_the_same_cells() {
    let each = |of: fn(u8) -> Vec<u8>| Vec::from_iter(FROM.into_iter().flat_map(of));
    let files = [
        b"4;0;0\r\n0;0;0\r\n".to_vec(),
        npy("|u1", "False", "(2, 3)", FROM),
        npy("<f4", "True", "(2, 3)", each(|x| f32::from(x).to_le_bytes().into())),
        png(ColorType::Grayscale, BitDepth::Eight, &FROM),
        png(ColorType::Grayscale, BitDepth::Sixteen, &each(|x| vec![0, x])),
        png(ColorType::Indexed, BitDepth::Eight, &FROM),
        png(ColorType::Rgba, BitDepth::Eight, &each(|x| vec![x, x, x, 255])),
    ];
    for file in files {
        let desk = desk(&file);
        desk.costs("--grid from --grid to", 4.0 * (1.0 + 4.0));
        desk.costs("--grid from --grid to --spacing 10,1 --metric cityblock", 4.0 * 12.0);
    }
    desk(&npy("|u1", "False", "(2, 3)", FROM))
        .costs("--grid from --grid to --spacing 2 --metric euclidean", 8.0 * 5_f64.sqrt());
}

#[test]
fn an_array_stored_by_columns_keeps_its_axes() {
    // The cell at (1, 0, 2) is the 10th by columns, and 1 + 4 from the origin.
    let only = |at: usize| (0..12).map(move |cell| u8::from(cell == at));
    let files = [
        ("from", npy("|u1", "True", "(2, 2, 3)", only(9))),
        ("to", npy("|u1", "False", "(2, 2, 3)", only(0))),
    ];
    Desk::with(&files).costs("--grid from --grid to", 5.0);
}

#[test]
fn labels_colours_and_transparency_get_a_note() {
    desk(b",0,1,2\n0,4,0,0\n1,0,0,0\n").costs_noting("--grid from --grid to", 20.0, "as labels");
    desk(b"V1,V2,V3\n4,0,0\n0,0,0\n").costs_noting("--grid from --grid to", 20.0, "as labels");
    // Green is 0.7152 bright and red 0.2126, in the first two cells.
    let mut colours = [0; 18];
    (colours[1], colours[3]) = (200, 200);
    let wanted = (0.7152 * 5.0 + 0.2126 * 2.0) / (0.7152 + 0.2126);
    desk(&png(ColorType::Rgb, BitDepth::Eight, &colours)).costs_noting(
        "--grid from --grid to --normalize",
        wanted,
        "has colours",
    );
    let faded = [20, 51, 9, 0, 9, 0, 9, 0, 9, 0, 9, 0];
    desk(&png(ColorType::GrayscaleAlpha, BitDepth::Eight, &faded)).costs_noting(
        "--grid from --grid to",
        20.0,
        "has transparency",
    );
}

#[test]
fn faults_are_named() {
    let both = "--grid from --grid to";
    desk(b"4,0\n0,0\n").refuses(both, &["differ in shape", "[2, 2]", "[2, 3]"]);
    desk(b"5,0,0\n0,-1,0\n").refuses(both, &["from", "[1, 1]", "-1"]);
    desk(b"4,0,0\n0,,0\n").refuses(both, &["line 2", "column 2", "missing"]);
    desk(b",0,0\n0,4,0\n").refuses(both, &["line 1", "column 1", "missing"]);
    desk(b"5,0,0\n0,0,0\n").refuses(both, &["--normalize"]);
    let whole = png(ColorType::Grayscale, BitDepth::Eight, &FROM);
    desk(&whole[..whole.len() - 20]).refuses(both, &["from", "not a whole PNG"]);
    desk(&whole).refuses("--cost from", &["PNG", "--grid"]);
    desk(&whole).refuses("--grid from", &["twice"]);
    desk(&whole).refuses("--grid from --grid to --spacing 1,2,3", &["spacing", "3"]);
    desk(&whole).refuses("--grid from --grid to --spacing -1", &["spacing", "-1"]);
    assert_eq!(desk(&whole).run("solve --cost to --spacing 2").code, 2);
}
