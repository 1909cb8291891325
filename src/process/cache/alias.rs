//! Walker's alias method: a draw among many outcomes at the cost of one.

/// One column of a table: its own outcome below the threshold, and another from there up.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub threshold: u64,
    pub outcomes: [u32; 2],
}

#[derive(Default)]
pub(super) struct AliasBuilder {
    heights: Vec<f64>,
    short: Vec<u32>,
    tall: Vec<u32>,
    columns: Vec<Column>,
}

impl AliasBuilder {
    /// One column per weight. The weights are positive.
    pub fn build(&mut self, weights: impl Iterator<Item = f64>) -> &[Column] {
        self.heights.clear();
        self.heights.extend(weights);
        let (total, count) = (self.heights.iter().sum::<f64>(), self.heights.len() as f64);
        self.short.clear();
        self.tall.clear();
        self.columns.clear();
        for (index, height) in (0..).zip(&mut self.heights) {
            *height = *height / total * count;
            if *height < 1.0 {
                self.short.push(index)
            } else {
                self.tall.push(index)
            }
            self.columns.push(Column { threshold: u64::MAX, outcomes: [index; 2] });
        }
        while let (Some(short), Some(&tall)) = (self.short.pop(), self.tall.last()) {
            let height = self.heights[short as usize];
            self.columns[short as usize] =
                Column { threshold: (height * 2f64.powi(64)) as u64, outcomes: [short, tall] };
            self.heights[tall as usize] -= 1.0 - height;
            if self.heights[tall as usize] < 1.0 {
                self.short.extend(self.tall.pop());
            }
        }
        &self.columns
    }
}
