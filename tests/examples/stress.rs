//! `cargo xtask stress`: tries to get a wrong answer, or none, out of many random networks.
//!
//! The arguments are a count or `show`, the first seed, and `tame`, `wild`, `tangled` or `all`.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;

use seqot::LinearBackend;
use seqot_tests::{Fault, Tangle, Trial, Verdict};

/// The faults that are described for each solve and kind. Of the others, only the seeds are given.
const EXAMPLES: usize = 3;

fn main() -> ExitCode {
    let argument = |place, default: &str| std::env::args().nth(place).unwrap_or(default.to_owned());
    let count = argument(1, "20000");
    let first: u64 = argument(2, "0").parse().expect("a whole number as the seed");
    let family = argument(3, "all");
    assert!(
        ["tame", "wild", "tangled", "all"].contains(&family.as_str()),
        "no family is called {family}"
    );
    let passed = if count == "show" {
        match family.as_str() {
            "tame" => show_tame(first),
            "tangled" => {
                println!("{:?}", tangle(first));
                run_tangled(first..first + 1)
            }
            _ => show_wild(first),
        }
    } else {
        let seeds = first..first + count.parse::<u64>().expect("a whole number as the count");
        let skips = |name: &str| family != name && family != "all";
        let tame_passed = skips("tame") || run_tame(seeds.clone());
        let tangled_passed = skips("tangled") || run_tangled(seeds.clone());
        let wild_passed = skips("wild") || run_wild(seeds);
        tame_passed && tangled_passed && wild_passed
    };
    ExitCode::from(u8::from(!passed))
}

/// Runs `work` for each seed, on all cores. A seed always gets the same backend.
fn for_each_seed(seeds: Range<u64>, work: impl Fn(u64, &dyn LinearBackend) + Sync) {
    let seeds = Mutex::new(seeds);
    let next = || seeds.lock().unwrap().next();
    let worker = || {
        let on_one_thread = |name: &&str| seqot::backend_named(name, Some(1)).unwrap();
        let backends: Vec<_> = seqot::BACKENDS.iter().map(on_one_thread).collect();
        while let Some(seed) = next() {
            work(seed, backends[(seed / 7) as usize % backends.len()].as_ref());
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(worker);
        }
    });
}

/// Passes if no answer is wrong, and at most one solve in a thousand stops.
fn run_tame(seeds: Range<u64>) -> bool {
    #[derive(Default)]
    struct Tally {
        solves: usize,
        stopped: Vec<(u64, &'static str)>,
        wrong: Vec<u64>,
    }
    let tally = Mutex::new(Tally::default());
    for_each_seed(seeds.clone(), |seed, backend| {
        let outcome = catch_unwind(AssertUnwindSafe(|| seqot_tests::trial(seed, backend)));
        let mut tally = tally.lock().unwrap();
        match outcome {
            Ok((solves, names)) => {
                tally.solves += solves;
                tally.stopped.extend(names.into_iter().map(|name| (seed, name)));
            }
            Err(_) => tally.wrong.push(seed),
        }
    });
    let Tally { solves, mut stopped, mut wrong } = tally.into_inner().unwrap();
    stopped.sort_unstable();
    wrong.sort_unstable();
    println!("{} tame networks, {solves} solves", seeds.count());
    println!("{} stopped: {stopped:?}\n{} wrong: {wrong:?}", stopped.len(), wrong.len());
    wrong.is_empty() && 1000 * stopped.len() <= solves
}

/// One in a hundred is large, since those take far longer.
fn tangle(seed: u64) -> Tangle {
    if seed % 100 == 1 { Tangle::large(seed) } else { Tangle::random(seed) }
}

/// Passes if every answer is that of the plain min-cost flow.
fn run_tangled(seeds: Range<u64>) -> bool {
    let wrong = Mutex::new(Vec::new());
    for_each_seed(seeds.clone(), |seed, backend| {
        if catch_unwind(AssertUnwindSafe(|| tangle(seed).check(backend))).is_err() {
            wrong.lock().unwrap().push(seed);
        }
    });
    let wrong = wrong.into_inner().unwrap();
    println!("{} tangled networks, {} wrong: {wrong:?}", seeds.count(), wrong.len());
    wrong.is_empty()
}

/// The verdicts on one kind of solve.
#[derive(Default)]
struct Verdicts {
    solved: usize,
    infeasible: usize,
    excused: usize,
    /// By kind, and then by seed.
    faults: BTreeMap<&'static str, BTreeMap<u64, String>>,
}

/// Passes if no answer is wrong, and `f64` excuses every stop.
fn run_wild(seeds: Range<u64>) -> bool {
    let began = Instant::now();
    let tally = Mutex::new(BTreeMap::<&str, Verdicts>::new());
    // A panic is counted as a fault, with its message.
    std::panic::set_hook(Box::new(|_| {}));
    for_each_seed(seeds.clone(), |seed, backend| {
        let judged = catch_unwind(AssertUnwindSafe(|| Trial::wild(seed).judge(backend)));
        let judged = judged.unwrap_or_else(|payload| {
            vec![("trial", Verdict::Wrong(Fault::from_panic(payload.as_ref())))]
        });
        let mut tally = tally.lock().unwrap();
        for (name, verdict) in judged {
            let verdicts = tally.entry(name).or_default();
            match verdict {
                Verdict::Solved => verdicts.solved += 1,
                Verdict::Infeasible => verdicts.infeasible += 1,
                Verdict::Excused => verdicts.excused += 1,
                Verdict::Wrong(Fault { kind, detail }) => {
                    verdicts.faults.entry(kind).or_default().insert(seed, detail);
                }
            }
        }
    });
    drop(std::panic::take_hook());
    let tally = tally.into_inner().unwrap();
    println!("{} wild networks in {:.1?}", seeds.count(), began.elapsed());
    for (name, Verdicts { solved, infeasible, excused, faults }) in &tally {
        let count: usize = faults.values().map(BTreeMap::len).sum();
        println!(
            "{name}: {solved} solved, {infeasible} infeasible, {excused} stops excused, {count} faults"
        );
        for (kind, details) in faults {
            println!("  {kind}: {}", details.len());
            for (seed, detail) in details.iter().take(EXAMPLES) {
                println!("    seed {seed}: {detail}");
            }
            if details.len() > EXAMPLES {
                println!("    and {:?}", Vec::from_iter(details.keys().skip(EXAMPLES)));
            }
        }
    }
    tally.values().all(|verdicts| verdicts.faults.is_empty())
}

/// Prints the trial to stdout, and the solves that stopped to stderr. A wrong answer panics.
fn show_tame(seed: u64) -> bool {
    print!("{}", Trial::random(seed).to_toml());
    let passed = Mutex::new(true);
    for_each_seed(seed..seed + 1, |_, backend| {
        let (_, stopped) = seqot_tests::trial(seed, backend);
        eprintln!("stopped on {}: {stopped:?}", backend.name());
        *passed.lock().unwrap() = stopped.is_empty();
    });
    passed.into_inner().unwrap()
}

/// Prints the trial to stdout, so that it can be stored, and the verdicts to stderr.
fn show_wild(seed: u64) -> bool {
    let trial = Trial::wild(seed);
    print!("{}", trial.to_toml());
    let passed = Mutex::new(true);
    for_each_seed(seed..seed + 1, |_, backend| {
        for (name, verdict) in trial.judge(backend) {
            eprintln!("{name} on {}: {verdict:?}", backend.name());
            *passed.lock().unwrap() &= !matches!(verdict, Verdict::Wrong(_));
        }
    });
    passed.into_inner().unwrap()
}
