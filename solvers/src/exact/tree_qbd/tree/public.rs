//! The tree-structured QBD for users' own blocks, in doubles.

use nalgebra::{DMatrix, RowDVector};

use super::block::Block;
use super::effort::Effort;
use super::{Child, Stationary, Tree};
use crate::numerics::arithmetic::Arithmetic;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::DOUBLE_BITS;
use crate::{ModelError, Request, SolveError};

/// How far a row's probabilities may sum from 1.
const ROW_TOLERANCE: f64 = 1e-9;

/// A tree-structured quasi-birth-death chain: a node of a tree in which each node has d children, and one of m phases.
///
/// A node is a string of children, which are numbered from 0, and the root is the empty string. The blocks are m × m.
///
/// | from | to | block |
/// |---|---|---|
/// | J + k | J | `down[k]`, D_k |
/// | J + k | J + s | `across[k][s]`, A_ks |
/// | J | J + s | `up[s]`, U_s |
/// | the root | the root | `root`, F |
///
/// The chain should be irreducible. Reference: "Performance of Telecommunication Systems", section 3.2.
///
/// ```
/// use tailgauge_solvers::TreeQbd;
/// use tailgauge_solvers::nalgebra::DMatrix;
///
/// // A stack that gains a 0 or a 1 with probability 0.1 each, and loses its top with probability 0.8.
/// let block = |p: f64| DMatrix::from_element(1, 1, p);
/// let stack = TreeQbd::new(&block(0.8), &[block(0.8), block(0.8)], &[], &[block(0.1), block(0.1)])?;
/// let law = stack.stationary()?;
/// assert!((law.at_node(&[]).unwrap()[0] - 0.75).abs() < 1e-12);
/// assert!((law.at_node(&[1, 0]).unwrap()[0] - 0.75 / 64.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct TreeQbd(Tree<f64>);

impl TreeQbd {
    /// Checks the blocks. `across` is empty where the chain never moves between siblings or stays at a node below the
    /// root.
    pub fn new(
        root: &DMatrix<f64>,
        down: &[DMatrix<f64>],
        across: &[Vec<DMatrix<f64>>],
        up: &[DMatrix<f64>],
    ) -> Result<Self, ModelError> {
        let (phases, count) = (root.nrows(), up.len());
        require(phases > 0 && count > 0, || "a tree needs at least one phase and one child".into())?;
        require(down.len() == count, || format!("`up` has {count} blocks, so `down` needs {count} too"))?;
        let is_whole = across.is_empty() || (across.len() == count && across.iter().all(|row| row.len() == count));
        require(is_whole, || format!("`across` must be empty, or have {count} rows of {count} blocks"))?;
        let root = checked(root, phases, "root")?;
        let child = |k: usize| {
            let siblings = across.get(k).into_iter().flatten().enumerate();
            let siblings = siblings.map(|(s, block)| Ok((s, checked(block, phases, &format!("across[{k}][{s}]"))?)));
            let mut across = siblings.collect::<Result<Vec<_>, ModelError>>()?;
            across.retain(|(_, block)| !block.0.is_empty());
            let down = checked(&down[k], phases, &format!("down[{k}]"))?;
            Ok(Child { down, across, up: checked(&up[k], phases, &format!("up[{k}]"))? })
        };
        let children = (0..count).map(child).collect::<Result<Vec<_>, ModelError>>()?;
        let mut rising = vec![0.0; phases];
        children.iter().for_each(|child| child.up.add_row_sums(&mut rising));
        check_rows(&rising, [&root], "`root` and `up`")?;
        for (k, child) in children.iter().enumerate() {
            let blocks = child.across.iter().map(|(_, block)| block).chain([&child.down]);
            check_rows(&rising, blocks, &format!("`down[{k}]`, `across[{k}]` and `up`"))?;
        }
        Ok(Self(with_shared_part(Tree { phases, root, within: Block::default(), children }, across)))
    }

    /// The number of phases, m.
    pub fn phases(&self) -> usize {
        self.0.phases
    }

    /// The number of children of a node, d.
    pub fn children(&self) -> usize {
        self.0.children.len()
    }

    /// Whether the chain is positive recurrent: whether the spectral radius of Σ R_k is below 1. Within rounding of
    /// that limit, the answer may be either.
    pub fn is_stable(&self) -> Result<bool, SolveError> {
        Ok(self.solve()?.is_some())
    }

    /// For each k, the matrix G_k: the probability, from each phase at J + k, of first reaching J in each phase. Its
    /// rows sum to 1 if the chain is stable. A chain that is barely unstable may be declined, as the iteration is slow.
    pub fn g_matrices(&self) -> Result<Vec<DMatrix<f64>>, SolveError> {
        let descents = match self.solve()? {
            Some(solved) => solved.descents,
            None => in_doubles(|effort| self.0.minimal_descents(effort))?,
        };
        Ok(descents.iter().map(dense).collect())
    }

    /// The stationary law. A chain that is not stable, or has several such laws, is declined.
    pub fn stationary(&self) -> Result<TreeLaw, SolveError> {
        let solved = self.solve()?.ok_or_else(|| SolveError::declined("is not stable, and has no stationary law"))?;
        if solved.classes > 1 {
            return Err(SolveError::declined(format!("has {} closed classes, each with its own law", solved.classes)));
        }
        let phases = RowDVector::from_vec(solved.subtree.solve_left(solved.root.clone()));
        let (root, total) = (RowDVector::from_vec(solved.root), phases.sum());
        Ok(TreeLaw { root: root / total, phases: phases / total, rises: solved.rises.iter().map(dense).collect() })
    }

    fn solve(&self) -> Result<Option<Stationary<f64>>, SolveError> {
        in_doubles(|effort| self.0.stationary(effort))
    }
}

/// The stationary law of a [`TreeQbd`]: π(J + k) = π(J) R_k. Each row holds a probability for each phase.
#[derive(Clone, Debug)]
pub struct TreeLaw {
    root: RowDVector<f64>,
    phases: RowDVector<f64>,
    rises: Vec<DMatrix<f64>>,
}

impl TreeLaw {
    /// The probabilities at the node with this string of children; `None` if the tree has no such child.
    pub fn at_node(&self, node: &[usize]) -> Option<RowDVector<f64>> {
        node.iter().try_fold(self.root.clone(), |row, &k| Some(row * self.rises.get(k)?))
    }

    /// The probabilities of all the nodes at the depths 0, 1, 2…, without end.
    pub fn by_depth(&self) -> impl Iterator<Item = RowDVector<f64>> + use<> {
        let rise = self.rises[1..].iter().fold(self.rises[0].clone(), |total, own| total + own);
        std::iter::successors(Some(self.root.clone()), move |row| Some(row * &rise))
    }

    /// The law of the phase, over all nodes.
    pub fn of_phase(&self) -> &RowDVector<f64> {
        &self.phases
    }

    /// For each k, the matrix R_k: the mean visits to J + k in each phase, between a visit to J and the next.
    pub fn r_matrices(&self) -> &[DMatrix<f64>] {
        &self.rises
    }
}

fn in_doubles<T>(job: impl FnOnce(Effort) -> T) -> T {
    job(Effort { arithmetic: Arithmetic::Double, request: &Request::new(Vec::new()) })
}

fn dense(matrix: &Matrix<f64>) -> DMatrix<f64> {
    DMatrix::from_row_slice(matrix.rows(), matrix.cols(), matrix.entries())
}

/// Moves what all the A_kk share into C, where elimination takes it at once.
fn with_shared_part(mut tree: Tree<f64>, across: &[Vec<DMatrix<f64>>]) -> Tree<f64> {
    let least = |i, j| across.iter().enumerate().map(|(k, row)| row[k][(i, j)]).reduce(f64::min).unwrap_or(0.0);
    let shared = Matrix::from_fn(tree.phases, tree.phases, DOUBLE_BITS, least);
    tree.within = sparse(&dense(&shared));
    for (k, child) in tree.children.iter_mut().enumerate() {
        for (_, own) in child.across.iter_mut().filter(|(s, _)| *s == k) {
            *own = sparse(&(&across[k][k] - dense(&shared)));
        }
        child.across.retain(|(_, block)| !block.0.is_empty());
    }
    tree
}

fn sparse(matrix: &DMatrix<f64>) -> Block<f64> {
    let places = (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j)));
    Block(places.filter(|&place| matrix[place] != 0.0).map(|(i, j)| (i, j, matrix[(i, j)])).collect())
}

fn require(holds: bool, rule: impl FnOnce() -> String) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::Invalid(rule())) }
}

fn checked(matrix: &DMatrix<f64>, phases: usize, name: &str) -> Result<Block<f64>, ModelError> {
    require(matrix.shape() == (phases, phases), || format!("`{name}` must have {phases} rows and {phases} columns"))?;
    let block = sparse(matrix);
    for (i, j, p) in &block.0 {
        require(*p > 0.0, || format!("`{name}` has {p} at ({i}, {j}), which is not a probability"))?;
    }
    Ok(block)
}

fn check_rows<'a>(
    rising: &[f64],
    blocks: impl IntoIterator<Item = &'a Block<f64>>,
    names: &str,
) -> Result<(), ModelError> {
    let mut totals = rising.to_vec();
    blocks.into_iter().for_each(|block| block.add_row_sums(&mut totals));
    totals.iter().enumerate().try_for_each(|(i, total)| {
        require((total - 1.0).abs() <= ROW_TOLERANCE, || {
            format!("row {i} of {names} sums to {total}, and must sum to 1")
        })
    })
}
