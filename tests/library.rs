//! The library as another program uses it. These run without the default features too.

use std::sync::mpsc::channel;

use scrub_pa::{ErrorKind, Format, Key, Policy, Scrubber, Selection};

const SAMPLE: &[u8] = include_bytes!("data/v3.pacct");

fn standard() -> Scrubber {
    Scrubber::new(&Policy::preset("standard").unwrap(), None).unwrap()
}

#[test]
fn several_inputs_share_one_mapping_and_two_scrubbers_do_not() {
    let mut both = Vec::new();
    let mut alone = Vec::new();
    let summary = standard().scrub_all([SAMPLE, SAMPLE], &mut both).unwrap();
    assert_eq!((summary.records_out(), summary.is_complete()), (4112, true));
    standard().scrub(SAMPLE, &mut alone).unwrap();
    assert!(both[..SAMPLE.len()] == both[SAMPLE.len()..] && !both.starts_with(&alone));
}

#[test]
fn the_listener_hears_where_the_damage_was() {
    let (sender, heard) = channel();
    let inputs = [SAMPLE, &SAMPLE[..100], include_bytes!("data/damaged/one-bit-flipped.gz")];
    let scrubber = standard()
        .on_damage(move |damage| sender.send((damage.input(), damage.skipped())).unwrap());
    let summary = scrubber.scrub_all(inputs, Vec::new()).unwrap();
    assert_eq!(Vec::from_iter(heard), [(1, Some(64..100)), (2, None)]);
    assert_eq!((summary.damaged_spans(), summary.gaps(), summary.is_complete()), (1, 1, false));
}

#[test]
fn a_selection_is_written_in_the_chosen_format() {
    let selection = Selection::default().command("accton").unwrap();
    let mut rows = Vec::new();
    let summary =
        standard().select(selection).format(Format::Csv).scrub(SAMPLE, &mut rows).unwrap();
    assert_eq!(summary.records_out() + summary.records_excluded(), 2056);
    assert!(String::from_utf8(rows).unwrap().lines().nth(1).unwrap().starts_with("accton,"));
}

#[test]
fn each_error_has_its_kind() {
    let research = Policy::preset("research").unwrap();
    let mut small = Policy::preset("none").unwrap();
    small.set("uid={method='random', range=[1, 2]}").unwrap();
    let errors = [
        ("uid = 1".parse::<Policy>().err(), ErrorKind::Policy),
        (Selection::default().since("noon").err(), ErrorKind::Policy),
        ("uid = 'random'".parse::<Policy>().err(), ErrorKind::Policy),
        (Key::new(b"").err(), ErrorKind::Key),
        (Scrubber::new(&research, Some(&Key::new(b"483920").unwrap())).err(), ErrorKind::Key),
        (Scrubber::new(&research, None).err(), ErrorKind::Key),
        (standard().scrub(&b"some text"[..], Vec::new()).err(), ErrorKind::NotALog),
        (standard().strict(true).scrub(&SAMPLE[..100], Vec::new()).err(), ErrorKind::Damage),
        (
            Scrubber::new(&small, None).unwrap().scrub(SAMPLE, Vec::new()).err(),
            ErrorKind::TableFull,
        ),
        (standard().scrub(SAMPLE, &mut [0; 9][..]).err(), ErrorKind::Io),
    ];
    for (error, kind) in errors {
        assert_eq!(error.unwrap().kind(), kind);
    }
}

#[test]
fn the_listener_hears_the_warnings_of_a_complete_run() {
    let tar = |members: &[(&str, &[u8])]| {
        let mut tar = tar::Builder::new(Vec::new());
        for (path, bytes) in members {
            let mut header = tar::Header::new_gnu();
            header.set_size(bytes.len() as u64);
            tar.append_data(&mut header, path, *bytes).unwrap();
        }
        tar.into_inner().unwrap()
    };
    let input = tar(&[("pacct", SAMPLE), ("old.tar", &tar(&[("pacct", SAMPLE)]))]);
    let (sender, heard) = channel();
    let scrubber = standard().select(Selection::default().not_command("misspelt").unwrap());
    let scrubber = scrubber.on_warning(move |warning| sender.send(warning.to_owned()).unwrap());
    assert!(scrubber.scrub(&input[..], Vec::new()).unwrap().is_complete());
    let [tar, exclusion] = Vec::from_iter(heard).try_into().unwrap();
    assert!(tar.contains("old.tar is a tar") && exclusion.contains("matched no record"));
}

#[test]
fn a_policy_can_ask_for_a_crowd() {
    let mut policy = Policy::preset("crowd").unwrap();
    let mut output = Vec::new();
    policy.set("crowd=3").unwrap();
    let summary = Scrubber::new(&policy, None).unwrap().scrub(SAMPLE, &mut output).unwrap();
    assert_eq!((output.len(), summary.records_withheld()), (437 * 64, 2056 - 437));
}
