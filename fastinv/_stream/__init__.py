"""The random stream: from a seed and a position to a 64-bit word, and from that to a uniform.

The stream is counter-based. The word at a position depends on the key and the position alone, so
threads and calls can split a sample in any way. docs/reproducibility.md defines the format, which
never changes.

| module | job |
| --- | --- |
| `bits` | the generators Philox and xoshiro on SIMD lanes, and the uniform of a word |
| `cursor` | the words of consecutive positions, for kernels that draw in bulk |
| `windows` | precomputed values of the next 64 positions, for single draws |
| `state` | the layout of a generator's state array, and taking positions from it in compiled code |
| `stream` | the same array, as Python reads and changes it |
| `seeding` | from a user's seed to a key |
"""
