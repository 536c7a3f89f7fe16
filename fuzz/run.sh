#!/bin/sh
# Fuzzes one target, seeded from the test fixtures. Needs cargo-fuzz and a nightly compiler.
#
#     fuzz/run.sh TARGET [SECONDS]
set -eu

target=${1:?name a target; cargo fuzz list shows them}
seconds=${2:-600}
cd "$(dirname "$0")"
fixtures=../crates/io/tests/fixtures
corpus=corpus/$target
mkdir -p "$corpus"

case $target in
csv | text) cp "$fixtures"/csv/* "$corpus" ;;
hdf5)
    cp "$fixtures"/matlab/v73* "$fixtures"/*/*.h5 "$corpus"
    cp "$fixtures"/stacks/v73.mat "$corpus/stacks"
    ;;
mat)
    cp "$fixtures"/matlab/v[457].mat "$fixtures"/matlab/two.mat "$corpus"
    cp "$fixtures"/stacks/v7.mat "$corpus/stacks"
    ;;
npy | npz) cp "$fixtures"/numpy/*."$target" "$corpus" ;;
raw) echo ci16_le | cat - "$fixtures"/raw/interleaved.cs16 >"$corpus/interleaved" ;;
sigmf_archive) cp "$fixtures"/sigmf/*.sigmf "$fixtures"/sigmf/*.sigmf.* "$corpus" ;;
sigmf_meta) cp "$fixtures"/sigmf/*-meta "$fixtures"/sigmf/*-collection "$corpus" ;;
wav) cp "$fixtures"/wav/* "$corpus" ;;
scenario) cp ../crates/cli/scenarios/* "$corpus" ;;
esac

# The project has no unsafe code, so overflow checks find more than a sanitizer would.
exec nice -n 19 cargo +nightly fuzz run --sanitizer none --debug-assertions "$target" -- \
    -max_total_time="$seconds" -rss_limit_mb=1024 -timeout=30
