//! `cargo xtask stress`: tries to get a wrong `solved` out of many random networks.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

fn main() -> ExitCode {
    let mut numbers =
        std::env::args().skip(1).map(|number| number.parse::<u64>().expect("a whole number"));
    let (count, first) = (numbers.next().unwrap_or(20_000), numbers.next().unwrap_or(0));
    let backends: Vec<_> = seqot_tests::backends().collect();
    let (mut solves, mut stopped, mut wrong) = (0, Vec::new(), Vec::new());
    for seed in first..first + count {
        let backend = &backends[(seed / 7) as usize % backends.len()];
        match catch_unwind(AssertUnwindSafe(|| seqot_tests::trial(seed, backend.as_ref()))) {
            Ok((count, names)) => {
                solves += count;
                stopped.extend(names.into_iter().map(|name| (seed, name)));
            }
            Err(_) => wrong.push(seed),
        }
    }
    println!(
        "{count} networks, {solves} solves\n{} stopped: {stopped:?}\n{} wrong: {wrong:?}",
        stopped.len(),
        wrong.len()
    );
    ExitCode::from(u8::from(!wrong.is_empty() || 1000 * stopped.len() > solves))
}
