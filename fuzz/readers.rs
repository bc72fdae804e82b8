//! Gives the same bytes to the command in each place that it takes a file.

#![no_main]

use std::fs;
use std::sync::LazyLock;

const USES: [&str; 9] = [
    "given",
    "--cost given",
    "--cost costs --supply given --normalize",
    "--points given --points given",
    "--points given --points given --metric haversine",
    "--grid given --grid given",
    "--arcs given",
    "--arcs given --nodes nodes --surplus",
    "--arcs arcs --nodes given --surplus",
];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let files = [
        ("costs", "from,x,y\na,1,2\nb,3,1\n"),
        ("arcs", include_str!("../examples/depots/arcs.csv")),
        ("nodes", include_str!("../examples/depots/nodes.csv")),
    ];
    for (name, text) in files {
        fs::write(folder.path().join(name), text).expect("room to write");
    }
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    fs::write(FOLDER.path().join("given"), bytes).expect("room to write");
    for args in USES {
        let args = format!("seqot solve --backend reference --max-iter 3 {args}");
        seqot_cli::run(args.split(' ').map(|word| match FOLDER.path().join(word) {
            file if file.exists() => file.into(),
            _ => word.into(),
        }));
    }
});
