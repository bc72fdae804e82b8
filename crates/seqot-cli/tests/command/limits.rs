//! Small files that ask for more than there is, with the address space held to 1 GB.

use std::process::Command;

use super::Desk;

#[track_caller]
fn refused(content: &[u8], flag: &str, cause: &str) {
    let desk = Desk::with(&[("given", content)]);
    let output = Command::new("sh")
        .args(["-c", &format!("ulimit -v 1000000; exec \"$0\" solve --threads 1 {flag} given")])
        .arg(env!("CARGO_BIN_EXE_seqot"))
        .env("OPENBLAS_NUM_THREADS", "1")
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains(cause), "{}: {said}", output.status);
}

fn diagram(part: &str) -> Vec<u8> {
    let row = "1,".repeat(20_000);
    format!("version = 1\ndiagram = {part}\n[[legs]]\nname = \"x\"\ncost = [[{row}]]").into_bytes()
}

#[test]
fn diagrams() {
    let beside = |copies| diagram(&format!("{{ beside = [{}] }}", "\"x\",".repeat(copies)));
    refused(&beside(6_000), "", "at most 100000000 nodes");
    refused(&beside(1_000), "", "12001 MB of memory");
    refused(&diagram("{ identity = 9_000_000_000 }"), "", "at most 10000000 wires");
    refused(&diagram(&("[".repeat(100_000) + &"]".repeat(100_000))), "", "line 2");
}

#[test]
fn arrays() {
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (900000, 900000)}\n";
    let file = [&b"\x93NUMPY\x01\x00"[..], &[header.len() as u8, 0], header.as_bytes()].concat();
    refused(&file, "--cost", "needs 6480000000000 bytes");
    refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff{", "--cost", "claims 4294967295 bytes");
}

#[test]
fn sheets() {
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write(0, 16_000, 1).unwrap();
    (0..4_000).for_each(|row| _ = sheet.write(row, 0, 1).unwrap());
    refused(&book.save_to_buffer().unwrap(), "--cost", "at most 50000000 cells");
}
