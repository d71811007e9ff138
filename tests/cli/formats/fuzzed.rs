//! What the fuzz targets and long runs of the property tests have found.

use crate::support::invariants::check_policy;
use crate::support::*;

#[test]
fn nearly_blank_records_are_read_again_across_a_change_of_layout() {
    for (first, second) in
        layouts().into_iter().flat_map(|a| linux_layouts().into_iter().map(move |b| (a, b)))
    {
        let log = [first, second].map(|layout| join(&vec![Record::new(layout); 4])).concat();
        for rule in [
            "",
            "comm = { method = 'black', value = 'x' }",
            "exitcode = { method = 'black', value = 4000000 }",
        ] {
            println!("{first:?}, {second:?}, {rule}");
            check_policy(format!("default = 'black'\n{rule}").as_bytes(), &log);
        }
    }
}
