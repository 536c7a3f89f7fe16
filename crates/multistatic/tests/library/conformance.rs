//! Every built-in passes its conformance check, and each check catches a broken component.

use std::sync::Arc;

use multistatic::*;
use serde::{Deserialize, Serialize};

use crate::detectors::built_ins;
use crate::support::*;

fn context(samples: usize) -> NoiseContext {
    NoiseContext::new(0, 2, Window::new(0.0, 5e-8, samples), 1e7)
}

#[test]
fn every_built_in_conforms_and_is_in_the_catalogue() {
    assert!(
        components::list()
            .iter()
            .all(|component| component.example.is_some() || component.name.starts_with("test-"))
    );
    built_ins::<Box<dyn Waveform>>("waveform")
        .iter()
        .for_each(|own| conformance::waveform(&**own).unwrap());
    conformance::waveform(&waveform::Gold::new(3.1e-6, 31).with_rolloff(0.25)).unwrap();
    built_ins::<Box<dyn Geometry>>("geometry")
        .iter()
        .for_each(|own| conformance::geometry(&**own, &spec().grid).unwrap());
    for own in built_ins::<Box<dyn NoiseModel>>("noise") {
        conformance::noise_model(
            &*own,
            context(if own.typetag_name() == "covariance" { 2 } else { 50 }),
        )
        .unwrap();
    }
    built_ins::<Box<dyn SubspaceEstimator>>("subspace")
        .iter()
        .for_each(|own| conformance::subspace_estimator(&**own).unwrap());
    built_ins::<Detector>("detector")
        .iter()
        .for_each(|own| conformance::sequential_detector(&**own.rule()).unwrap());
    built_ins::<Arc<dyn Tracker>>("tracker")
        .into_iter()
        .for_each(|own| conformance::tracker(own).unwrap());
}

/// A mistake that a newcomer might make, for each trait.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Broken {
    sites: Vec<Position>,
}

#[typetag::serde(name = "test-broken")]
impl Waveform for Broken {
    fn value(&self, _: usize, time: f64) -> Complex64 {
        Complex64::cis(time * time)
    }
    fn duration(&self) -> f64 {
        5.0
    }
    fn bandwidth(&self) -> f64 {
        2.0
    }
}

#[typetag::serde(name = "test-broken")]
impl Geometry for Broken {
    fn transmitters(&self) -> &[Position] {
        &self.sites
    }
    fn receivers(&self) -> &[Position] {
        &self.sites
    }
    fn speed(&self) -> f64 {
        SPEED_OF_LIGHT
    }
    fn delay(&self, _: Path, position: Position) -> f64 {
        2.0 * position.distance(self.sites[0])
    }
}

#[typetag::serde(name = "test-broken")]
impl NoiseModel for Broken {
    fn covariance(&self, _: &NoiseContext) -> Result<Covariance> {
        Covariance::white(308, 1.0)
    }
}

#[typetag::serde(name = "test-broken")]
impl SubspaceEstimator for Broken {
    fn directions(&self, target: &DetectedTarget<'_>) -> Result<Vec<Columns>> {
        Ok(vec![target.radar().signatures(0, target.position()); target.radar().channels().len()])
    }
}

#[typetag::serde(name = "test-broken")]
impl SequentialDetector for Broken {
    fn test(&self, search: &mut Search) -> Result<Option<Candidate>> {
        search.best_cell(&detector::thresholds::linear(search.radar(), search.penalty()))
    }
    fn accept(&self, _: &mut Search, _: &Candidate) -> Result<()> {
        Ok(())
    }
}

#[typetag::serde(name = "test-broken")]
impl Tracker for Broken {
    fn update(&self, frame: &mut Frame<'_>) -> Result<Vec<Track>> {
        Ok(frame
            .measurements()
            .iter()
            .map(|own| Track::new(0, own.state, own.covariance))
            .collect())
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Lenient {}

#[typetag::serde(name = "test-lenient")]
impl NoiseModel for Lenient {
    fn covariance(&self, context: &NoiseContext) -> Result<Covariance> {
        Covariance::white(context.window.samples, 1.0)
    }
}

#[test]
fn each_check_catches_a_broken_component() {
    let broken = Broken { sites: vec![Position::default()] };
    for (outcome, words) in [
        (conformance::waveform(&broken), "must be zero outside"),
        (conformance::geometry(&broken, &spec().grid), "in seconds"),
        (conformance::noise_model(&broken, context(50)), "the window's 50 samples"),
        (conformance::subspace_estimator(&broken), "must hold the target's whitened echoes"),
        (conformance::sequential_detector(&broken), "found 5 times"),
        (conformance::tracker(Arc::new(Broken { sites: vec![] })), "must have one track"),
        (conformance::noise_model(&Lenient {}, context(50)), "deny_unknown_fields"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
