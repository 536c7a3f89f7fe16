//! Each stage of a detection on the paper's scenario, on one thread, beside this processor's
//! limits. Run it with `cargo bench --bench stages`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput};
use multistatic::detector::{JdlSic, MsdIs, MsdIsRefined};
use multistatic::subspace::FineGridSvd;
use multistatic::*;
use pulp::{Arch, Simd, WithSimd};

const WEAK: Position = Position::new(4000.0, 3650.0, 0.0);
const STRONG: Position = Position::new(4000.0, 3850.0, 0.0);

/// Times `work` alone, after `setup` has run on the same search each time.
fn stage(
    criterion: &mut Criterion,
    name: &str,
    radar: &Radar,
    setup: impl Fn(&mut Search),
    work: impl Fn(&mut Search),
) {
    let mut search = Search::new(radar);
    let mut once = |_| {
        setup(&mut search);
        let started = Instant::now();
        work(&mut search);
        started.elapsed()
    };
    criterion.bench_function(name, |bencher| {
        bencher.iter_custom(|count| (0..count).map(&mut once).sum())
    });
}

fn stages(criterion: &mut Criterion) -> Result<()> {
    let scenario = Scenario::parse(include_str!("paper.toml"))?;
    let radar = scenario.radar.prepare()?;
    let data = Simulator::new(&radar, &scenario.targets)?.simulate(1, 0)?.data;
    criterion.bench_function("preparation", |bencher| {
        bencher.iter(|| scenario.radar.prepare()?.prepare_scans())
    });

    let load = |search: &mut Search| search.scanner_mut().load(&data).unwrap();
    let scan = |search: &mut Search| _ = black_box(search.scanner_mut().scan().unwrap());
    let reject =
        |search: &mut Search, position| search.reject(position, &FineGridSvd::default()).unwrap();
    let after = |targets: &'static [Position]| {
        move |search: &mut Search| {
            load(search);
            for &target in targets {
                scan(search);
                reject(search, target);
            }
        }
    };
    stage(criterion, "whitening", &radar, |_| {}, load);
    // Four cells at the corners span the same delays, and leave nothing but the correlation.
    let mut corners = scenario.radar.clone();
    (corners.grid, corners.sampling) = (
        Grid::new([3500.0, 4500.0], [3250.0, 4250.0], 1000.0),
        corners.sampling.with_window(radar.window().start, radar.window().samples),
    );
    stage(criterion, "correlation", &corners.prepare()?, load, scan);
    stage(criterion, "first scan", &radar, load, scan);
    stage(criterion, "augmentation", &radar, load, |search| reject(search, STRONG));
    stage(criterion, "second scan", &radar, after(&[STRONG]), scan);
    stage(criterion, "third scan", &radar, after(&[STRONG, WEAK]), scan);
    stage(criterion, "refinement step", &radar, load, |search| {
        drop(black_box(JointFit::new(search.scanner(), &[STRONG, WEAK]).step(0.0)))
    });

    let batch: Vec<_> = (0..16)
        .map(|index| Simulator::new(&radar, &scenario.targets)?.simulate(2, index))
        .collect::<Result<_>>()?;
    for detector in [
        Detector::new(MsdIs::default()),
        Detector::new(MsdIsRefined::default()),
        Detector::new(JdlSic::default()),
    ] {
        let (detector, mut snapshots) = (
            detector.with_penalty(5.85).prepare(&radar, &())?.with_evidence(false),
            batch.iter().cycle(),
        );
        criterion.bench_function(detector.rule().typetag_name(), |bencher| {
            bencher.iter(|| snapshots.next().map(|next| detector.detect(&next.data)))
        });
    }
    evidence(criterion, &radar, &batch)?;
    criterion.bench_function("calibration", |bencher| {
        bencher.iter(|| scenario.detector.calibrate(&radar, 1e-6, &()))
    });
    Ok(())
}

/// Detections without and with evidence take turns, as a machine's speed drifts by more than they differ.
fn evidence(criterion: &mut Criterion, radar: &Radar, batch: &[Snapshot]) -> Result<()> {
    let refined = || Detector::new(MsdIsRefined::default()).with_penalty(5.85).prepare(radar, &());
    let (detectors, mut seconds) = ([refined()?.with_evidence(false), refined()?], [0.0; 2]);
    criterion.bench_function("evidence", |bencher| {
        bencher.iter(|| {
            for (detector, sum) in detectors.iter().zip(&mut seconds) {
                let started = Instant::now();
                batch.iter().for_each(|own| drop(black_box(detector.detect(&own.data))));
                *sum += started.elapsed().as_secs_f64();
            }
        })
    });
    if seconds[0] > 0.0 {
        println!("The evidence adds {:.1}%.\n", 100.0 * (seconds[1] / seconds[0] - 1.0));
    }
    Ok(())
}

/// Independent multiply-adds on `values`, which reads each once.
struct Stream<'a, const REPEATS: usize>(&'a [f64]);

impl<const REPEATS: usize> WithSimd for Stream<'_, REPEATS> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (half, mut sums) = (simd.splat_f64s(0.5), [simd.splat_f64s(0.0); 10]);
        for values in S::as_simd_f64s(self.0).0.as_chunks::<10>().0 {
            for _ in 0..REPEATS {
                for lane in 0..10 {
                    sums[lane] = simd.mul_add_e_f64s(sums[lane], half, values[lane]);
                }
            }
        }
        let mut total = 0.0;
        for sum in sums {
            total += simd.reduce_sum_f64s(sum);
        }
        total
    }
}

fn limits(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("limit");
    let (small, large) = (vec![1.0; 2000], vec![1.0; 125_000]);
    group.throughput(Throughput::Elements(2 * 8 * small.len() as u64));
    group.bench_function("arithmetic", |bencher| {
        bencher.iter(|| Arch::new().dispatch(Stream::<8>(black_box(&small))))
    });
    // As many bytes as the paper's cells take.
    group.throughput(Throughput::Bytes(8 * large.len() as u64));
    group.bench_function("memory", |bencher| {
        bencher.iter(|| Arch::new().dispatch(Stream::<1>(black_box(&large))))
    });
    group.finish();
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    stages(&mut criterion)?;
    limits(&mut criterion);
    criterion.final_summary();
    Ok(())
}
