//! Echoes around a given delay, for whatever is not exactly where the model puts it.

use multistatic_model::{Columns, Modes, Path, Result, Subspace, check};

use super::{Channel, DelaySpread, Radar};

/// Signatures are taken at so many delays for each 1 / W.
const STEPS: f64 = 3.0;
/// By default a declared echo may be this many 1 / W early or late.
const SPREAD: f64 = 0.25;
const MAX_SPREAD: f64 = 20.0;
/// The shares of such an echo that may be left, in the order in which they are tried.
const LEAKS: [f64; 3] = [1e-7, 1e-5, 1e-3];
/// Spreads may take up this share of the echoes that a window resolves.
const ROOM: f64 = 0.25;

impl Radar {
    /// The whitened signatures on `path` at even steps within `reach` seconds of `delay`.
    #[doc(hidden)]
    pub fn signatures_around(&self, path: Path, delay: f64, reach: f64) -> Columns {
        let steps = (STEPS * reach * self.waveform().bandwidth()).round().max(1.0);
        let mut signatures = Columns::zeros(self.window().samples, 2 * steps as usize + 1);
        for (index, signature) in signatures.iter_mut().enumerate() {
            let offset = reach * (index as f64 / steps - 1.0);
            self.lattice().echo(path.transmitter, delay + offset, signature);
        }
        self.covariance(path.receiver).whiten_all(&mut signatures);
        signatures
    }

    /// The span of a channel's declared echoes: each at its delay exactly, and over a spread of
    /// delays as well as there is room for.
    pub(super) fn declared_interference(&self, channel: &Channel) -> Result<Subspace> {
        let (declared, window) = (&self.spec().interference, self.window());
        let bandwidth = self.waveform().bandwidth();
        let reach = declared.spread.unwrap_or(SPREAD / bandwidth);
        check::between("interference.spread", reach, 0.0..=MAX_SPREAD / bandwidth)?;
        let (mut exact, mut spreads) = (Subspace::new(window.samples), Vec::new());
        for &path in channel.paths() {
            for echo in declared.echoes(self.geometry(), path).iter().filter(|echo| echo.reject) {
                let mut signature = Columns::new(window.samples);
                signature.push(&self.0.exact_signature(path, echo.delay));
                exact.extend(&signature);
                if reach > 0.0 {
                    let mut spread = DelaySpread::new(self, path);
                    spread.add_intervals(&[echo.delay - reach, echo.delay + reach], 1.0);
                    spreads.push(spread.factor(0.0)?);
                }
            }
        }
        let room = ROOM * window.samples as f64 * (window.period * bandwidth).min(1.0);
        let widened = |leak: f64| {
            let mut subspace = exact.clone();
            for spread in &spreads {
                let (mut rest, left) =
                    (spread.clone(), leak * spread.energies().iter().sum::<f64>());
                subspace.reject_all(&mut rest);
                subspace.extend(&Modes::leading(&rest, left, left).directions);
            }
            subspace
        };
        let fits =
            |subspace: &Subspace| declared.spread.is_some() || subspace.rank() as f64 <= room;
        Ok(LEAKS.into_iter().map(widened).find(fits).unwrap_or(exact))
    }
}
