//! The score of one possible record, before its neighbours are counted.

use super::Search;
use crate::frame::context::{Candidate, Trace};
use crate::record::{Family, MIN_LEN, Oddities, inspect};

/// The penalties for a layout other than the last record's, for a time far from its time, and
/// for a record in which another seems to start.
const UNFAMILIAR: i32 = 8;
const FAR: i32 = 5;
const TORN: i32 = 14;

impl Search<'_> {
    /// How well `record` fits at `start`, or `None` if it is better explained as damage.
    pub(super) fn worth(&self, start: usize, record: Candidate) -> Option<i32> {
        let bytes = &self.data[start..];
        let unusual = self.context.unusual(record);
        let familiar = self.context.layout == Some(record.layout);
        let grave = unusual.any(Oddities::GRAVE);
        let suspect = grave || unusual.any(Oddities::ODD_NAME);
        let after = &bytes[record.len()..];
        let nuls_follow = after.len() >= 8 && after.iter().take(MIN_LEN).all(|&byte| byte == 0);
        let shared = self.data.get(start..self.at).unwrap_or_default();
        if (suspect && (start < self.at || self.context.could_be_bsd(record, bytes)))
            || (!familiar && shared.iter().any(|&byte| byte != 0))
            // A record that a hole, or text, has overwritten from some point on.
            || (unusual.all(Oddities::EMPTY_NAME | Oddities::NO_FAULTS) && nuls_follow)
            || unusual.all(Oddities::ENDLESS_NAME | Oddities::COUNTERS)
            || (record.is_v0() && self.is_false_v0(start, record))
        {
            return None;
        }
        // The more of a layout is fixed, the less likely it is to appear by chance.
        let base = match record.layout.family {
            Family::LinuxV0 => 20,
            Family::LinuxV2 | Family::LinuxV3 => 28,
            _ => 40,
        };
        let worth = base
            - unusual.weight()
            - UNFAMILIAR * i32::from(self.context.layout.is_some() && !familiar)
            - FAR * i32::from(self.context.is_far(record, bytes));
        // What a kernel can write is worth more than nothing, under a true header or in step.
        let is_credible = !grave && (!record.is_v0() || self.is_next(start));
        // Most places could start some v0 record. Looking inside each would be slow.
        if record.is_v0()
            && worth <= 0
            && !is_credible
            && self.context.layout.is_some()
            && !familiar
        {
            return None;
        }
        let worth = match self.context.trace(record, bytes) {
            Trace::Clear | Trace::Dated if grave => return None,
            Trace::Dated => worth - TORN,
            _ => worth,
        };
        Some(if is_credible { worth.max(1) } else { worth })
    }

    /// Almost any bytes with a zero in second place could be a v0 record, so it must do more.
    fn is_false_v0(&self, start: usize, record: Candidate) -> bool {
        let bytes = &self.data[start..start + record.len()];
        let unusual = self.context.unusual(record);
        let expected = self.is_next(start);
        let familiar = self.context.layout == Some(record.layout);
        if familiar && expected {
            return false;
        }
        let garbled = unusual.any(Oddities::ODD_NAME)
            && unusual.any(Oddities::TIME)
            && unusual.any(Oddities::GRAVE);
        let Some(layout) = self.context.layout else { return garbled };
        // What is left when a hole ends inside a record.
        let beheaded = unusual.any(Oddities::TIME) && bytes.starts_with(&[0; 8]);
        let fits_better = inspect(layout, bytes).is_some_and(|found| {
            unusual.any(Oddities::GRAVE) && found.weight() < record.oddities.weight()
        });
        garbled || beheaded || (!familiar && (fits_better || start < self.at))
    }
}
