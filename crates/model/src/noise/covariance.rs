//! A factored noise covariance.

use multistatic_backend::{self as backend, Operand};

use super::band::{Band, SINGULAR};
use crate::{Columns, Complex64, Error, Result, check, limits, memory};

/// Factoring a band matrix takes its size times its width squared; this many take a minute.
const BAND_OPERATIONS: f64 = 1e11;

/// The covariance C of one window of noise, held as a square root L with L Lᴴ = C.
///
/// Only [`dense`](Self::dense) and [`from_root`](Self::from_root) store a full matrix. The
/// other forms whiten in time proportional to the window.
///
/// ```
/// # use multistatic_model::{Complex64, Covariance};
/// let covariance = Covariance::white(3, 4.0)?;
/// let mut samples = [Complex64::new(2.0, 0.0); 3];
/// covariance.whiten(&mut samples);
/// assert_eq!(samples, [Complex64::ONE; 3]);
/// # Ok::<(), multistatic_model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Covariance {
    samples: usize,
    root: Root,
}

#[derive(Clone, Debug, PartialEq)]
enum Root {
    Scalar(f64),
    Banded(Band),
    BandedInverse(Band),
    /// In column-major order.
    Dense {
        root: Vec<Complex64>,
        inverse: Vec<Complex64>,
    },
}

impl Covariance {
    /// Independent samples of variance `power`.
    pub fn white(samples: usize, power: f64) -> Result<Self> {
        check::between("power", power, limits::POWER)?;
        Ok(Self { samples, root: Root::Scalar(power.sqrt()) })
    }

    /// Noise whose samples are uncorrelated when more than `max_lag` apart.
    /// `entry(k, lag)` is E[w(k) w(k - lag)*], so it may change along the window.
    pub fn banded(
        samples: usize,
        max_lag: usize,
        entry: impl Fn(usize, usize) -> Complex64,
    ) -> Result<Self> {
        let width = max_lag.min(samples.saturating_sub(1));
        let entries = samples as f64 * width as f64;
        if entries > limits::VALUES as f64 || entries * width as f64 > BAND_OPERATIONS {
            let message = format!(
                "gives noise that is correlated over {width} of {samples} samples, too many to \
                 whiten; lengthen `sampling.period`, and check that the waveform is in hertz \
                 and seconds"
            );
            return Err(Error::limit("type", message));
        }
        // Lists that grow may need twice their room.
        let bytes = 2.0 * (24.0 * samples as f64 + 16.0 * entries);
        memory::require(bytes, format_args!("whitening {samples} samples"), "shorten the window")?;
        (0..samples).try_for_each(|sample| check_variance(entry(sample, 0).re))?;
        let factor =
            Band::cholesky(samples, width, entry).map_err(|row| indefinite("sample", row))?;
        Ok(Self { samples, root: Root::Banded(factor) })
    }

    /// Stationary autoregressive noise whose autocovariance E[w(k) w(k - lag)*] starts with
    /// these values, from lag 0. The order is their number less one.
    pub fn autoregressive(samples: usize, autocovariance: &[Complex64]) -> Result<Self> {
        check::count("order", autocovariance.len().wrapping_sub(1), 0..=1024)?;
        check_variance(autocovariance[0].re)?;
        let filter =
            Band::prediction_errors(autocovariance).map_err(|lag| indefinite("lag", lag))?;
        Ok(Self { samples, root: Root::BandedInverse(filter) })
    }

    /// Any Hermitian positive definite matrix of `samples` rows, in row-major order.
    pub fn dense(samples: usize, matrix: &[Complex64]) -> Result<Self> {
        let matrix = square(samples, matrix)?;
        let at = |row: usize, column: usize| matrix[column * samples + row];
        for row in 0..samples {
            check_variance(at(row, row).re)?;
            for column in 0..=row {
                let (entry, mirrored) = (at(row, column), at(column, row));
                // Loose enough for a matrix that was saved in single precision.
                let slack = 1e-5 * (at(row, row).re * at(column, column).re).sqrt();
                if (entry - mirrored.conj()).norm() > slack {
                    let message = format!(
                        "must be Hermitian, but entry ({row}, {column}) is {entry} and entry \
                         ({column}, {row}) is {mirrored}"
                    );
                    return Err(Error::parameter("values", message));
                }
            }
        }
        let root = backend::cholesky(&matrix, samples).map_err(|row| indefinite("row", row))?;
        let is_singular =
            |&row: &usize| root[row * samples + row].norm_sqr() <= SINGULAR * at(row, row).re;
        match (0..samples).find(is_singular) {
            Some(row) => Err(indefinite("row", row)),
            None => Self::with_root(samples, root),
        }
    }

    /// The covariance L Lᴴ of any invertible matrix L of `samples` rows, in row-major order.
    pub fn from_root(samples: usize, root: &[Complex64]) -> Result<Self> {
        Self::with_root(samples, square(samples, root)?)
    }

    fn with_root(samples: usize, root: Vec<Complex64>) -> Result<Self> {
        let inverse = backend::inverse(&root, samples);
        let largest =
            |matrix: &[Complex64]| matrix.iter().map(Complex64::l1_norm).fold(0.0, f64::max);
        if !(inverse.iter().all(|value| value.is_finite())
            && largest(&inverse) * largest(&root) < 1e14)
        {
            return Err(Error::parameter("values", "must be invertible, but is singular"));
        }
        Ok(Self { samples, root: Root::Dense { root, inverse } })
    }

    /// The length of the window.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// Applies L⁻¹, which turns this noise into independent samples of variance 1.
    ///
    /// # Panics
    /// If `window` does not have [`samples`](Self::samples) values.
    pub fn whiten(&self, window: &mut [Complex64]) {
        self.apply(window, true, false);
    }

    /// Applies L, which turns independent samples of variance 1 into this noise.
    ///
    /// # Panics
    /// If `window` does not have [`samples`](Self::samples) values.
    pub fn colour(&self, window: &mut [Complex64]) {
        self.apply(window, false, false);
    }

    #[doc(hidden)]
    pub fn whiten_all(&self, windows: &mut Columns) {
        windows.iter_mut().for_each(|window| self.whiten(window));
    }

    /// Applies L⁻ᴴ, after which a plain correlation with an echo is the whitened one.
    #[doc(hidden)]
    pub fn whiten_adjoint(&self, window: &mut [Complex64]) {
        self.apply(window, true, true);
    }

    /// The covariance of every sample with the one at `index`: a column of C.
    ///
    /// # Panics
    /// If `index` is outside the window.
    pub fn column(&self, index: usize) -> Vec<Complex64> {
        let mut column = vec![Complex64::ZERO; self.samples];
        column[index] = Complex64::ONE;
        self.multiply(&mut column);
        column
    }

    /// Applies C.
    #[doc(hidden)]
    pub fn multiply(&self, window: &mut [Complex64]) {
        self.apply(window, false, true);
        self.colour(window);
    }

    fn apply(&self, window: &mut [Complex64], invert: bool, adjoint: bool) {
        assert_eq!(window.len(), self.samples, "the window must have the covariance's length");
        let banded = |band: &Band, solve: bool, window: &mut [Complex64]| match (solve, adjoint) {
            (false, false) => band.multiply(window),
            (false, true) => band.multiply_adjoint(window),
            (true, false) => band.solve(window),
            (true, true) => band.solve_adjoint(window),
        };
        match &self.root {
            Root::Scalar(root) => {
                let scale = if invert { root.recip() } else { *root };
                window.iter_mut().for_each(|value| *value *= scale);
            }
            Root::Banded(band) => banded(band, invert, window),
            Root::BandedInverse(band) => banded(band, !invert, window),
            Root::Dense { root, inverse } => {
                let matrix = Operand {
                    values: if invert { inverse } else { root },
                    rows: self.samples,
                    adjoint,
                };
                window.copy_from_slice(&backend::product(matrix, window));
            }
        }
    }
}

/// Checks a row-major matrix, and returns it in column-major order.
fn square(samples: usize, values: &[Complex64]) -> Result<Vec<Complex64>> {
    if samples == 0 || samples.checked_mul(samples) != Some(values.len()) {
        let message = format!("must be {samples} x {samples}, but has {} entries", values.len());
        return Err(Error::parameter("values", message));
    }
    // The copy, its factor and its inverse, and what factoring and inverting work in.
    memory::require(
        7.0 * size_of_val(values) as f64,
        format_args!("factoring a covariance of {samples} x {samples}"),
        "state the noise as `autoregressive`, shorten the window",
    )?;
    if let Some(value) = values.iter().find(|value| !value.is_finite()) {
        return Err(Error::parameter("values", format!("must be finite, but holds {value}")));
    }
    Ok((0..values.len()).map(|at| values[at % samples * samples + at / samples]).collect())
}

fn check_variance(variance: f64) -> Result<()> {
    if limits::POWER.contains(&variance) {
        return Ok(());
    }
    let (low, high) = limits::POWER.into_inner();
    let message = format!(
        "must be positive definite, with variances between {low:e} and {high:e}, but one is {variance:?}"
    );
    Err(Error::parameter("values", message))
}

fn indefinite(unit: &str, index: usize) -> Error {
    let message = format!(
        "must be a positive definite covariance, but is singular or indefinite from {unit} \
         {index} on; if it is an estimate, average more windows or add a little to its diagonal"
    );
    Error::parameter("values", message)
}
