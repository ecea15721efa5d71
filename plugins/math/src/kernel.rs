//! The inner loops. The sandbox checks for interruption on every turn of a loop, so each turn
//! here does as much work as the registers hold. Prefer these to nalgebra's products in plugins.

use std::ops::{Add, Mul, Sub};

use wide::f64x4;

use crate::Matrix;

/// Numbers handled in one turn of a loop.
pub(crate) const WIDTH: usize = 8;

/// [`WIDTH`] numbers in registers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lanes(f64x4, f64x4);

impl Lanes {
    #[inline(always)]
    pub fn load(x: &[f64; WIDTH]) -> Self {
        Self(
            f64x4::new([x[0], x[1], x[2], x[3]]),
            f64x4::new([x[4], x[5], x[6], x[7]]),
        )
    }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self(f64x4::splat(value), f64x4::splat(value))
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; WIDTH] {
        let (a, b) = (self.0.to_array(), self.1.to_array());
        [a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]]
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let x = (self.0 + self.1).to_array();
        (x[0] + x[2]) + (x[1] + x[3])
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident),+) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )+};
}

lanewise!(Add add, Sub sub, Mul mul);

/// Σ aᵢbᵢ over two slices of one length.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_wide, a_rest), (b_wide, b_rest)) = (a.as_chunks(), b.as_chunks());
    let mut sum = Lanes::default();
    for (a, b) in a_wide.iter().zip(b_wide) {
        sum = sum + Lanes::load(a) * Lanes::load(b);
    }
    let rest = a_rest.iter().zip(b_rest);
    rest.fold(sum.sum(), |sum, (a, b)| sum + a * b)
}

/// y ← y + factor·x, over two slices of one length.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    let ((y_wide, y_rest), (x_wide, x_rest)) = (y.as_chunks_mut(), x.as_chunks());
    let factors = Lanes::splat(factor);
    for (y, x) in y_wide.iter_mut().zip(x_wide) {
        *y = (Lanes::load(y) + factors * Lanes::load(x)).to_array();
    }
    for (y, x) in y_rest.iter_mut().zip(x_rest) {
        *y += factor * x;
    }
}

/// Copies signal into a slice of the same length.
pub fn widen(to: &mut [f64], from: &[f32]) {
    let ((to_wide, to_rest), (from_wide, from_rest)) =
        (to.as_chunks_mut::<WIDTH>(), from.as_chunks::<WIDTH>());
    for (to, from) in to_wide.iter_mut().zip(from_wide) {
        *to = from.map(f64::from);
    }
    for (to, from) in to_rest.iter_mut().zip(from_rest) {
        *to = f64::from(*from);
    }
}

/// A matrix cut into strips of four rows, each strip stored column after column.
struct Strips {
    n_rows: usize,
    depth: usize,
    cells: Vec<[f64; 4]>,
}

impl Strips {
    fn of(matrix: &Matrix) -> Self {
        let (n_rows, depth) = (matrix.nrows(), matrix.ncols().max(1).next_multiple_of(2));
        let mut cells = vec![[0.0; 4]; n_rows.div_ceil(4) * depth];
        for (index, column) in matrix.as_slice().chunks_exact(n_rows.max(1)).enumerate() {
            let (whole, rest) = column.as_chunks();
            for (strip, four) in whole.iter().enumerate() {
                cells[strip * depth + index] = *four;
            }
            if !rest.is_empty() {
                cells[whole.len() * depth + index] =
                    std::array::from_fn(|row| rest.get(row).copied().unwrap_or(0.0));
            }
        }
        Self {
            n_rows,
            depth,
            cells,
        }
    }

    /// A·Bᵀ. When it is known to be symmetric, half of it is computed and mirrored.
    fn times_transposed(&self, other: &Self, symmetric: bool) -> Matrix {
        let (n_rows, n_columns) = (self.n_rows, other.n_rows);
        let mut result = vec![0.0; n_rows * n_columns];
        for (j, right) in other.cells.chunks_exact(other.depth).enumerate() {
            let strips = self.cells.chunks_exact(self.depth).enumerate();
            for (i, left) in strips.skip(if symmetric { j } else { 0 }) {
                for (column, four) in (4 * j..n_columns).zip(tile(left, right)) {
                    for (row, value) in (4 * i..n_rows).zip(four) {
                        result[column * n_rows + row] = value;
                        if symmetric {
                            result[row * n_rows + column] = value;
                        }
                    }
                }
            }
        }
        Matrix::from_vec(n_rows, n_columns, result)
    }
}

/// The 4 × 4 product of two strips, column after column.
#[inline(never)]
fn tile(left: &[[f64; 4]], right: &[[f64; 4]]) -> [[f64; 4]; 4] {
    let mut sums = [f64x4::ZERO; 4];
    for (a, b) in left.as_chunks::<2>().0.iter().zip(right.as_chunks::<2>().0) {
        for turn in 0..2 {
            for column in 0..4 {
                sums[column] += f64x4::new(a[turn]) * f64x4::splat(b[turn][column]);
            }
        }
    }
    sums.map(f64x4::to_array)
}

/// A·B, for A of m × k and B of k × n.
pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    product_transposed(a, &b.transpose())
}

/// A·Bᵀ, for A of m × k and B of n × k.
pub fn product_transposed(a: &Matrix, b: &Matrix) -> Matrix {
    assert_eq!(a.ncols(), b.ncols(), "the factors do not fit each other");
    Strips::of(a).times_transposed(&Strips::of(b), false)
}

/// A·Bᵀ where that is known to be symmetric; the result is exactly so.
pub(crate) fn symmetric_product(a: &Matrix, b: &Matrix) -> Matrix {
    Strips::of(a).times_transposed(&Strips::of(b), true)
}

/// A·Aᵀ.
pub fn gram(a: &Matrix) -> Matrix {
    let strips = Strips::of(a);
    strips.times_transposed(&strips, true)
}

/// W·C·Wᵀ, for W of m × n and a symmetric C of n × n.
pub fn congruence(w: &Matrix, c: &Matrix) -> Matrix {
    assert_eq!(w.ncols(), c.ncols(), "the factors do not fit each other");
    let w = Strips::of(w);
    let half = w.times_transposed(&Strips::of(c), false);
    Strips::of(&half).times_transposed(&w, true)
}

/// At least one matrix, all of one width, each below the one before.
pub fn stack(matrices: &[Matrix]) -> Matrix {
    let rows: Vec<_> = matrices.iter().flat_map(Matrix::row_iter).collect();
    Matrix::from_fn(rows.len(), matrices[0].ncols(), |row, column| {
        rows[row][column]
    })
}

/// diag(factors)·A.
pub fn scale_rows(mut matrix: Matrix, factors: &[f64]) -> Matrix {
    for column in matrix.as_mut_slice().chunks_exact_mut(factors.len()) {
        column
            .iter_mut()
            .zip(factors)
            .for_each(|(value, factor)| *value *= factor);
    }
    matrix
}
