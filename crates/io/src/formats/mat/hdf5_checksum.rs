//! The checksum of HDF5's metadata, Jenkins's lookup3, which `hdf5_pure` keeps private.

pub(super) fn checksum(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    let mut blocks = bytes.chunks(12).peekable();
    while let Some(block) = blocks.next() {
        for (index, &byte) in block.iter().enumerate() {
            state[index / 4] = state[index / 4].wrapping_add(u32::from(byte) << (index % 4 * 8));
        }
        if blocks.peek().is_some() { mix(&mut state) } else { finish(&mut state) }
    }
    state[2]
}

fn mix(state: &mut [u32; 3]) {
    for (step, bits) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
        let [own, next, last] = [step % 3, (step + 1) % 3, (step + 2) % 3];
        state[own] = state[own].wrapping_sub(state[last]) ^ state[last].rotate_left(bits);
        state[last] = state[last].wrapping_add(state[next]);
    }
}

fn finish(state: &mut [u32; 3]) {
    for (step, bits) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let [own, last] = [(step + 2) % 3, (step + 1) % 3];
        state[own] = (state[own] ^ state[last]).wrapping_sub(state[last].rotate_left(bits));
    }
}
