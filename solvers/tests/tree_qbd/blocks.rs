//! The public tree-structured QBD.

use proptest::collection::vec;
use proptest::prelude::*;
use tailgauge_solvers::nalgebra::{DMatrix, RowDVector};
use tailgauge_solvers::*;

use crate::common::*;

#[path = "../../examples/stack_algorithm.rs"]
#[expect(dead_code, reason = "the example's main")]
mod example;

fn scalar(p: f64) -> DMatrix<f64> {
    DMatrix::from_element(1, 1, p)
}

#[test]
fn the_stack_algorithm_carries_0_360177_packets_a_slot() {
    assert_eq!(format!("{:.6}", example::greatest_throughput().unwrap()), "0.360177");
    // Every packet gets through, in a slot with one sender.
    assert_close(example::stack_algorithm(0.35).unwrap().stationary().unwrap().of_phase()[1], 0.35, 1e-10);
}

/// With one phase the depth is a random walk, which comes down a step with the probability min(1, down / up).
#[test]
fn a_walk_that_drifts_up_is_not_stable_and_may_never_return() {
    for (down, up, returns) in [(0.2, 0.6, 1.0 / 3.0), (0.6, 0.2, 1.0)] {
        let across = [vec![scalar(0.1), scalar(0.1)], vec![scalar(0.15), scalar(0.05)]];
        let ups = [scalar(up * 0.25), scalar(up * 0.75)];
        let tree = TreeQbd::new(&scalar(1.0 - up), &[scalar(down), scalar(down)], &across, &ups).unwrap();
        assert_eq!((tree.phases(), tree.children(), tree.is_stable().unwrap()), (1, 2, down > up));
        assert_eq!(tree.stationary().is_ok(), down > up);
        tree.g_matrices().unwrap().iter().for_each(|g| assert_close(g[0], returns, 1e-11));
    }
}

#[test]
fn bad_blocks_are_named() {
    let fault = |down: &[DMatrix<f64>], across: &[Vec<DMatrix<f64>>]| {
        TreeQbd::new(&scalar(0.6), down, across, &[scalar(0.4)]).unwrap_err().to_string()
    };
    assert!(fault(&[scalar(0.5)], &[]).contains("row 0 of `down[0]`"));
    assert!(fault(&[scalar(0.7)], &[vec![scalar(-0.1)]]).contains("`across[0][0]` has -0.1"));
    assert!(fault(&[scalar(f64::NAN)], &[]).contains("not a probability"));
    assert!(fault(&[DMatrix::zeros(1, 2)], &[]).contains("1 rows and 1 columns"));
    assert!(fault(&[], &[]).contains("`down` needs 1") && fault(&[scalar(0.6)], &[vec![]]).contains("`across`"));
}

proptest! {
    #![proptest_config(random::seeded(20))]

    /// The law must sum to 1 and balance each node's flows, and G must solve its equation.
    #[test]
    fn general_blocks_satisfy_the_balance_equations(weights in vec(1e-3..1.0_f64, 81), rising in 0.01..0.33_f64) {
        let mut raw = weights.chunks(9).map(|nine| DMatrix::from_row_slice(3, 3, nine).map(|weight| weight.powi(3)));
        let mut block = |total: f64| {
            let block = raw.next().unwrap();
            DMatrix::from_fn(3, 3, |i, j| total * block[(i, j)] / block.row(i).sum())
        };
        let (up, root, rest) = ([block(0.3 * rising), block(0.7 * rising)], block(1.0 - rising), 1.0 - rising);
        let down = [block(0.6 * rest), block(0.8 * rest)];
        let across = [vec![block(0.1 * rest), block(0.3 * rest)], vec![block(0.15 * rest), block(0.05 * rest)]];
        let tree = TreeQbd::new(&root, &down, &across, &up).unwrap();
        let (law, g) = (tree.stationary().unwrap(), tree.g_matrices().unwrap());
        let at = |node: &[usize], more: &[usize]| law.at_node(&[node, more].concat()).unwrap();
        for node in [&[][..], &[0], &[1], &[1, 0], &[0, 1, 1]] {
            let from_children: RowDVector<f64> = at(node, &[0]) * &down[0] + at(node, &[1]) * &down[1];
            let inflow = from_children + match node.split_last() {
                None => at(node, &[]) * &root,
                Some((&k, parent)) => at(parent, &[]) * &up[k] + at(parent, &[0]) * &across[0][k] + at(parent, &[1]) * &across[1][k],
            };
            inflow.iter().zip(&at(node, &[])).for_each(|(got, want)| assert_close(*got, *want, 1e-11));
        }
        assert_close(law.by_depth().take(400).map(|row| row.sum()).sum(), 1.0, 1e-11);
        for k in 0..2 {
            let image = &down[k] + &across[k][0] * &g[0] + &across[k][1] * &g[1] + (&up[0] * &g[0] + &up[1] * &g[1]) * &g[k];
            image.iter().zip(&g[k]).for_each(|(got, want)| assert_close(*got, *want, 1e-11));
        }
        prop_assert!(law.at_node(&[2]).is_none() && law.r_matrices().len() == 2);
    }
}
