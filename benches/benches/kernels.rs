//! The kernels by themselves: `cargo bench -p seqot-benches`.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use seqot::backend::{Gibbs, Pass, Precision};
use seqot_benches::Chain;
use seqot_simd::Isa;

fn exp(criterion: &mut Criterion) {
    let exponents: Vec<f64> = (0..2048).map(|i| f64::from(i) * -0.01).collect();
    let (mut values, mut group) = (exponents.clone(), criterion.benchmark_group("exp"));
    group.throughput(Throughput::Elements(exponents.len() as u64));
    for isa in Isa::available() {
        group.bench_function(isa.name(), |bencher| {
            bencher.iter(|| {
                values.copy_from_slice(&exponents);
                isa.exp(black_box(&mut values));
            });
        });
    }
    group.bench_function("std", |bencher| {
        bencher.iter(|| {
            values.iter_mut().zip(black_box(&exponents)).for_each(|(value, x)| *value = x.exp())
        });
    });
}

fn legs(criterion: &mut Criterion) {
    for nodes in [16, 256, 2048] {
        let chain = Chain::clouds(1, nodes, 2, 0);
        let gibbs = Gibbs::new(chain.problem().legs()[0].cost(), 0.05);
        let (v, [mut u, mut kv, mut ktu]) = (vec![1.0; nodes], [(); 3].map(|()| vec![1.0; nodes]));
        let mut group = criterion.benchmark_group(format!("{nodes} x {nodes}"));
        group.throughput(Throughput::Elements((nodes * nodes) as u64)).sample_size(20);
        for &name in seqot::BACKENDS {
            let backend = seqot::backend_named(name, None).expect("a backend of this build");
            for precision in [Precision::Double, Precision::Single] {
                let id = |task: &str| BenchmarkId::new(format!("{task}, {precision:?}"), name);
                let build = || backend.kernel(&gibbs, precision).expect("room for the kernel");
                group.bench_function(id("build"), |bencher| bencher.iter(build));
                let mut kernel = build();
                group.bench_function(id("pass"), |bencher| {
                    bencher.iter(|| {
                        let pass = Pass {
                            v: &v,
                            u: &mut u,
                            targets: Some(&chain.supply),
                            kv: &mut kv,
                            ktu: &mut ktu,
                        };
                        kernel.pass(pass, backend.workers());
                    });
                });
            }
            group.bench_function(BenchmarkId::new("measure", name), |bencher| {
                bencher.iter(|| backend.measure(&gibbs))
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    exp(&mut criterion);
    legs(&mut criterion);
    criterion.final_summary();
}
