//! One sort for all types. The standard library's adds 7 to 14 kB to a program for each call of it.

use std::cmp::Ordering;
use std::ops::Range;

/// A stable sort.
pub fn sort_by<T>(items: &mut Vec<T>, compare: impl Fn(&T, &T) -> Ordering) {
    let order = order(0..items.len(), &|left, right| compare(&items[left], &items[right]));
    let mut unsorted = Vec::from_iter(items.drain(..).map(Some));
    items.extend(order.into_iter().filter_map(|index| unsorted[index].take()));
}

/// Sorts the indices by merging their halves.
#[inline(never)]
fn order(indices: Range<usize>, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    if indices.len() < 2 {
        return indices.collect();
    }
    let middle = indices.start.midpoint(indices.end);
    let mut later = order(middle..indices.end, compare).into_iter().peekable();
    let mut merged = Vec::with_capacity(indices.len());
    for index in order(indices.start..middle, compare) {
        while let Some(smaller) = later.next_if(|other| compare(*other, index).is_lt()) {
            merged.push(smaller);
        }
        merged.push(index);
    }
    merged.extend(later);
    merged
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let mut ours = Vec::from_iter((0..length).map(|place| (rng.u8(..20), place)));
            let mut expected = ours.clone();
            expected.sort();
            super::sort_by(&mut ours, |left, right| left.0.cmp(&right.0));
            assert_eq!(ours, expected);
        }
    }
}
