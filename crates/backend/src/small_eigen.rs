//! The eigenvectors of a small Hermitian matrix, several times as fast as by blocked routines.
//!
//! Reflections make the matrix tridiagonal, phases make that real, and shifted QL sweeps diagonalise it.

use num_complex::Complex64;

/// The most rows for which this pays.
pub const MOST_ROWS: usize = 24;
/// Each eigenvalue takes two or three sweeps, unless the matrix is not finite.
const MOST_SWEEPS: usize = 60;

/// As [`hermitian_eigen`](crate::hermitian_eigen).
pub fn decompose(lower: &[Complex64], size: usize) -> Option<(Vec<f64>, Vec<Complex64>)> {
    // With a largest entry of 1, no square overflows.
    let mut matrix = lower.to_vec();
    let mut scale = f64::MIN_POSITIVE;
    for (column, row) in (0..size).flat_map(|column| (column..size).map(move |row| (column, row))) {
        scale = scale.max(lower[column * size + row].l1_norm());
        matrix[row * size + column] = lower[column * size + row].conj();
        matrix[column * size + row] = lower[column * size + row];
    }
    let inverse = scale.recip();
    matrix.iter_mut().for_each(|entry| *entry *= inverse);

    let below = tridiagonalise(&mut matrix, size);
    let mut values: Vec<_> = (0..size).map(|index| matrix[index * (size + 1)].re).collect();
    let mut links: Vec<_> = below.iter().map(|own| magnitude(*own)).chain([0.0]).collect();
    let mut phases = vec![Complex64::ONE; size];
    (1..size).for_each(|row| phases[row] = phases[row - 1] * phase(below[row - 1]));
    let real_vectors = diagonalise(&mut values, &mut links)?;

    let mut order: Vec<_> = (0..size).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let mut vectors = Vec::with_capacity(size * size);
    for &index in &order {
        vectors.extend(phases.iter().zip(&real_vectors[index * size..]).map(|(a, b)| a * b));
    }
    for column in (0..size.saturating_sub(2)).rev() {
        let normal = &matrix[column * size..][column + 1..size];
        for vector in vectors.chunks_exact_mut(size) {
            let along = dot(normal, &vector[column + 1..]);
            vector[column + 1..]
                .iter_mut()
                .zip(normal)
                .for_each(|(entry, own)| *entry -= along * own);
        }
    }
    let values: Vec<_> = order.iter().map(|&index| scale * values[index]).collect();
    values.iter().all(|value| value.is_finite()).then_some((values, vectors))
}

/// Returns the entries below the diagonal. In their place each column keeps the normal n of its
/// reflection, I - n nᴴ.
fn tridiagonalise(matrix: &mut [Complex64], size: usize) -> Vec<Complex64> {
    let (mut below, mut change) = (Vec::with_capacity(size), Vec::with_capacity(size));
    for first in 1..size {
        let (done, rest) = matrix.split_at_mut(first * size);
        let normal = &mut done[(first - 1) * size + first..];
        let length = dot(normal, normal).re.sqrt();
        if normal.len() == 1 || length < f64::EPSILON * f64::EPSILON {
            below.push(normal[0]);
            normal.fill(Complex64::ZERO);
            continue;
        }
        let factor = (length * (length + magnitude(normal[0]))).sqrt().recip();
        below.push(-phase(normal[0]) * length);
        normal[0] -= below[first - 1];
        normal.iter_mut().for_each(|entry| *entry *= factor);

        change.clear();
        change.extend(rest.chunks_exact(size).map(|column| dot(&column[first..], normal)));
        let half = dot(normal, &change).re / 2.0;
        change.iter_mut().zip(&*normal).for_each(|(entry, own)| *entry -= half * own);
        for (column, (n, c)) in rest.chunks_exact_mut(size).zip(normal.iter().zip(&change)) {
            for (entry, (row_n, row_c)) in
                column[first..].iter_mut().zip(normal.iter().zip(&change))
            {
                *entry -= row_n * c.conj() + row_c * n.conj();
            }
        }
    }
    below
}

/// Turns the diagonal `values` of a real tridiagonal matrix into its eigenvalues, and returns its
/// eigenvectors. `links` are the entries beside the diagonal, and one zero.
fn diagonalise(values: &mut [f64], links: &mut [f64]) -> Option<Vec<f64>> {
    let size = values.len();
    let mut vectors = vec![0.0; size * size];
    vectors.iter_mut().step_by(size + 1).for_each(|entry| *entry = 1.0);
    for first in 0..size {
        for sweep in 0.. {
            let last = (first..size).find(|&index| links[index].abs() <= f64::EPSILON / 4.0)?;
            if last == first {
                break;
            } else if sweep == MOST_SWEEPS {
                return None;
            }
            // Wilkinson's shift: the eigenvalue of the first two rows that is nearer to the first.
            let gap = (values[first + 1] - values[first]) / (2.0 * links[first]);
            let shift =
                values[first] - links[first] / (gap + (gap * gap + 1.0).sqrt().copysign(gap));
            let (mut sine, mut cosine, mut moved, mut pivot) =
                (1.0, 1.0, 0.0, values[last] - shift);
            for row in (first..last).rev() {
                let (bulge, link) = (sine * links[row], cosine * links[row]);
                let length = (bulge * bulge + pivot * pivot).sqrt();
                (sine, cosine) =
                    if length > 0.0 { (bulge / length, pivot / length) } else { (0.0, 1.0) };
                let lower = values[row + 1] - moved;
                let mixed = (values[row] - lower) * sine + 2.0 * cosine * link;
                (links[row + 1], moved, pivot) = (length, sine * mixed, cosine * mixed - link);
                values[row + 1] = lower + moved;
                let (left, right) = vectors[row * size..][..2 * size].split_at_mut(size);
                for (a, b) in left.iter_mut().zip(right) {
                    (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b);
                }
            }
            values[first] -= moved;
            (links[first], links[last]) = (pivot, 0.0);
        }
    }
    Some(vectors)
}

fn dot(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

fn magnitude(value: Complex64) -> f64 {
    value.norm_sqr().sqrt()
}

fn phase(value: Complex64) -> Complex64 {
    if value.norm_sqr().is_normal() { value / magnitude(value) } else { Complex64::ONE }
}
