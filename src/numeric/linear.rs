//! Small dense systems of equations.

/// Gaussian elimination, which overwrites `right` with the solution. The system must be close to positive definite,
/// since there is no pivoting.
pub(crate) fn solve(system: &mut [f64], right: &mut [f64]) {
    let size = right.len();
    for pivot in 0..size {
        let (above, below) = system.split_at_mut((pivot + 1) * size);
        let leading = &above[pivot * size + pivot..];
        for (index, row) in (pivot + 1..).zip(below.chunks_mut(size)).filter(|(_, row)| row[pivot] != 0.0) {
            let factor = row[pivot] / leading[0];
            row[pivot..].iter_mut().zip(leading).for_each(|(entry, part)| *entry -= factor * part);
            right[index] -= factor * right[pivot];
        }
    }
    for index in (0..size).rev() {
        let later: f64 = (index + 1..size).map(|other| system[index * size + other] * right[other]).sum();
        right[index] = (right[index] - later) / system[index * (size + 1)];
    }
}
