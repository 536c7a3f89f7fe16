//! Any text is refused, or is a scenario that loads again once written out.

#![no_main]

use multistatic::Scenario;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A scenario that names a file would have the fuzzer read this machine's files.
    let Some(text) =
        str::from_utf8(bytes).ok().filter(|text| !text.contains("file") && !text.contains('\\'))
    else {
        return;
    };
    if let Ok(scenario) = Scenario::parse(text) {
        Scenario::parse(&scenario.to_json().unwrap()).unwrap();
    }
});
