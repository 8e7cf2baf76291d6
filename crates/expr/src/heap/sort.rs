//! Sorting with a comparator: Tim Peters' merge sort, asking the same questions in the same order as V8's does.
//!
//! The language leaves the order open when a comparator contradicts itself, as `a.x < b.x ? -1 : 1` does on a missing
//! field. Taking V8's steps gives its order then too.

/// How often one run must win before the merge starts to gallop.
const GALLOP: usize = 7;

/// `less(a, b)` is whether the comparator is negative, or `None` to stop.
pub fn sort_by<T: Copy>(items: &mut [T], less: impl FnMut(T, T) -> Option<bool>) -> Option<()> {
    let mut sorter = Sorter { less, patience: GALLOP, merged: Vec::new() };
    let halvings = (usize::BITS - items.len().leading_zeros()).saturating_sub(6);
    let shortest = items.len().div_ceil(1 << halvings);
    // The lengths of the sorted runs, which fill `items[..end]`.
    let (mut runs, mut end) = (Vec::new(), 0);
    while end < items.len() {
        let len = sorter.next_run(&mut items[end..], shortest)?;
        if len == items.len() {
            break;
        }
        runs.push(len);
        end += len;
        while let Some(at) = next_merge(&runs, end == items.len()) {
            let (start, second) = (runs[..at].iter().sum::<usize>(), runs.remove(at + 1));
            sorter.merge(&mut items[start..start + runs[at] + second], runs[at])?;
            runs[at] += second;
        }
    }
    Some(())
}

/// Which run to merge with the one after it, so that lengths shrink towards the end as Fibonacci numbers do.
fn next_merge(runs: &[usize], is_last: bool) -> Option<usize> {
    let at = runs.len().checked_sub(2)?;
    let is_balanced = |last: usize| last < 2 || runs[last - 2] > runs[last - 1] + runs[last];
    let with_shorter = at - usize::from(at > 0 && runs[at - 1] < runs[at + 1]);
    match is_balanced(at + 1) && is_balanced(at) {
        false => Some(with_shorter),
        true if runs[at] <= runs[at + 1] => Some(at),
        true => is_last.then_some(with_shorter),
    }
}

/// How many leading items pass `is_before`, found by doubling steps away from `hint`.
fn gallop<T: Copy>(items: &[T], hint: usize, mut is_before: impl FnMut(T) -> Option<bool>) -> Option<usize> {
    let goes_right = is_before(items[hint])?;
    let reach = if goes_right { items.len() - hint } else { hint + 1 };
    let (mut near, mut far) = (0, 1);
    while far < reach && is_before(items[if goes_right { hint + far } else { hint - far }])? == goes_right {
        (near, far) = (far, 2 * far + 1);
    }
    let far = far.min(reach);
    bisect(items, if goes_right { [hint + near + 1, hint + far] } else { [hint + 1 - far, hint - near] }, is_before)
}

#[inline(always)]
fn bisect<T: Copy>(
    items: &[T],
    [mut low, mut high]: [usize; 2],
    mut is_before: impl FnMut(T) -> Option<bool>,
) -> Option<usize> {
    while low < high {
        let middle = low + (high - low) / 2;
        if is_before(items[middle])? { low = middle + 1 } else { high = middle }
    }
    Some(low)
}

struct Sorter<T, F> {
    less: F,
    /// The wins in a row that start a gallop. It falls while galloping pays.
    patience: usize,
    merged: Vec<T>,
}

/// What is left of two runs. They are merged from their fronts, or from their backs if the first is the longer.
struct Runs<'r, T> {
    sides: [&'r [T]; 2],
    from_back: bool,
}

impl<T: Copy> Runs<'_, T> {
    fn head(&self, side: usize) -> T {
        self.sides[side][if self.from_back { self.sides[side].len() - 1 } else { 0 }]
    }

    /// Moves items to `merged`, and says whether more must be compared: the shorter run's last item is known to go last.
    fn take(&mut self, side: usize, count: usize, merged: &mut Vec<T>) -> bool {
        let items = &mut self.sides[side];
        match self.from_back {
            true => merged.extend(items.split_off(items.len() - count..).unwrap_or_default().iter().rev()),
            false => merged.extend(items.split_off(..count).unwrap_or_default()),
        }
        let shorter = usize::from(self.from_back);
        self.sides[shorter].len() > 1 && !self.sides[1 - shorter].is_empty()
    }
}

impl<T: Copy, F: FnMut(T, T) -> Option<bool>> Sorter<T, F> {
    /// Sorts the run at the front of `items`, lengthened to `shortest` by insertion, and gives its length.
    fn next_run(&mut self, items: &mut [T], shortest: usize) -> Option<usize> {
        if items.len() < 2 {
            return Some(items.len());
        }
        let (descends, mut len) = ((self.less)(items[1], items[0])?, 2);
        while len < items.len() && (self.less)(items[len], items[len - 1])? == descends {
            len += 1;
        }
        if descends {
            items[..len].reverse();
        }
        for next in len..shortest.min(items.len()) {
            let pivot = items[next];
            let place = bisect(items, [0, next], |item| Some(!(self.less)(pivot, item)?))?;
            items.copy_within(place..next, place + 1);
            items[place] = pivot;
        }
        Some(len.max(shortest).min(items.len()))
    }

    fn merge(&mut self, items: &mut [T], middle: usize) -> Option<()> {
        let (first, second) = items.split_at(middle);
        let start = gallop(first, 0, |item| Some(!(self.less)(second[0], item)?))?;
        if start == middle {
            return Some(());
        }
        let len = gallop(second, second.len() - 1, |item| (self.less)(item, first[middle - 1]))?;
        if len == 0 {
            return Some(());
        }
        let mut runs = Runs { sides: [&first[start..], &second[..len]], from_back: middle - start > len };
        self.merged.clear();
        self.interleave(&mut runs)?;
        let shorter = usize::from(runs.from_back);
        for side in [1 - shorter, shorter] {
            runs.take(side, runs.sides[side].len(), &mut self.merged);
        }
        if runs.from_back {
            self.merged.reverse();
        }
        items[start..middle + len].copy_from_slice(&self.merged);
        Some(())
    }

    fn interleave(&mut self, runs: &mut Runs<'_, T>) -> Option<()> {
        let mut goes_on = runs.take(usize::from(!runs.from_back), 1, &mut self.merged);
        while goes_on {
            let mut wins = [0, 0];
            while goes_on && wins[0].max(wins[1]) < self.patience {
                let side = usize::from((self.less)(runs.head(1), runs.head(0))? != runs.from_back);
                (wins[side], wins[1 - side]) = (wins[side] + 1, 0);
                goes_on = runs.take(side, 1, &mut self.merged);
            }
            if goes_on {
                goes_on = self.gallop_while_it_pays(runs)?;
            }
        }
        Some(())
    }

    fn gallop_while_it_pays(&mut self, runs: &mut Runs<'_, T>) -> Option<bool> {
        self.patience += 1;
        let mut wins = [GALLOP; 2];
        while wins[0].max(wins[1]) >= GALLOP {
            self.patience = (self.patience - 1).max(1);
            for side in [0, 1] {
                let (items, key) = (runs.sides[side], runs.head(1 - side));
                let hint = if runs.from_back { items.len() - 1 } else { 0 };
                let before = gallop(items, hint, |item| match side {
                    0 => Some(!(self.less)(key, item)?),
                    _ => (self.less)(item, key),
                })?;
                wins[side] = if runs.from_back { items.len() - before } else { before };
                if !runs.take(side, wins[side], &mut self.merged) || !runs.take(1 - side, 1, &mut self.merged) {
                    return Some(false);
                }
            }
        }
        self.patience += 1;
        Some(true)
    }
}
