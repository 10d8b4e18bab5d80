//! Where the power flow's Jacobian has entries, which is the same in every step.

use faer::c64;
use faer::perm::Perm;
use faer::sparse::SymbolicSparseColMat;
use faer::sparse::linalg::lu::factorize_symbolic_lu;

pub struct Pattern {
    pub matrix: SymbolicSparseColMat<usize>,
    /// The column order that keeps the factors sparse.
    pub order: Perm<usize>,
}

impl Pattern {
    pub fn new(admittance: &[Vec<(usize, c64)>]) -> Self {
        let (size, mut starts, mut rows) = (2 * admittance.len(), vec![0], Vec::new());
        for column in 0..size {
            rows.extend(admittance[column / 2].iter().flat_map(|&(bus, _)| [2 * bus, 2 * bus + 1]));
            starts.push(rows.len());
        }
        let matrix = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic = factorize_symbolic_lu(matrix.as_ref(), Default::default())
            .expect("the analysis fails only when memory runs out");
        let (forward, inverse) = symbolic.col_perm().arrays();
        let order = Perm::new_checked(forward.into(), inverse.into(), size);
        Self { matrix, order }
    }
}
