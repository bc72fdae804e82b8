//! The Hungarian method in whole numbers: cubic, short, and with no rounding.

/// The least total of pairs that give each row a column of its own, or `None` if there are no such
/// pairs. A `cost` of `None` forbids one.
pub fn least_assignment(
    (rows, columns): (usize, usize),
    cost: impl Fn(usize, usize) -> Option<i128>,
) -> Option<i128> {
    let mut of_rows = vec![0; rows];
    let mut of_columns = vec![0; columns + 1];
    // The last column is where each new row begins.
    let mut owners = vec![None; columns + 1];
    for row in 0..rows {
        let mut slack = vec![None::<(i128, usize)>; columns];
        let mut in_tree = vec![false; columns + 1];
        let mut column = columns;
        owners[column] = Some(row);
        while let Some(owner) = owners[column] {
            in_tree[column] = true;
            for k in (0..columns).filter(|&k| !in_tree[k]) {
                let offer = cost(owner, k).map(|c| (c - of_rows[owner] - of_columns[k], column));
                slack[k] = slack[k].into_iter().chain(offer).min_by_key(|offer| offer.0);
            }
            let outside = (0..columns).filter(|&k| !in_tree[k]);
            let (step, next) = outside.filter_map(|k| Some((slack[k]?.0, k))).min()?;
            for k in 0..=columns {
                if in_tree[k] {
                    of_rows[owners[k]?] += step;
                    of_columns[k] -= step;
                } else if let Some((slack, _)) = &mut slack[k] {
                    *slack -= step;
                }
            }
            column = next;
        }
        while column != columns {
            let (_, before) = slack[column]?;
            owners[column] = owners[before];
            column = before;
        }
    }
    (0..columns).filter_map(|k| Some(cost(owners[k]?, k))).sum()
}
