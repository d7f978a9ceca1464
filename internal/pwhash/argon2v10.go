package pwhash

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"golang.org/x/crypto/blake2b"
)

// Version 1.0 of argon2 is only ever verified, and then replaced. The Go libraries
// have only 1.3, so it is written here after RFC 9106, from which it differs in two
// things: the version in the first hash, and that a later pass overwrites a block
// where 1.3 combines the two.

type argon2Block [128]uint64

var argon2Types = map[string]uint32{"argon2d": 0, "argon2i": 1, "argon2id": 2}

func le32(values ...uint32) (b []byte) {
	for _, value := range values {
		b = binary.LittleEndian.AppendUint32(b, value)
	}
	return b
}

func (a argon2KDF) keyV10(password, salt []byte, size int) []byte {
	const version, slicesAPass = 0x10, 4
	kind := argon2Types[a.variant]
	first := blake2b.Sum512(slices.Concat(le32(a.lanes, uint32(size), a.kib, a.passes, version, kind, uint32(len(password))), password,
		le32(uint32(len(salt))), salt, le32(0, 0)))
	segment := a.kib / (slicesAPass * a.lanes)
	columns := slicesAPass * segment
	memory := make([]argon2Block, a.lanes*columns)
	for lane := range a.lanes {
		for column := range uint32(2) {
			raw := argon2LongHash(slices.Concat(first[:], le32(column, lane)), 1024)
			for i := range 128 {
				memory[lane*columns+column][i] = binary.LittleEndian.Uint64(raw[8*i:])
			}
		}
	}
	for step := range a.passes * slicesAPass * a.lanes {
		pass, slice, lane := step/(slicesAPass*a.lanes), step/a.lanes%slicesAPass, step%a.lanes
		counter := argon2Block{uint64(pass), uint64(lane), uint64(slice), uint64(len(memory)), uint64(a.passes), uint64(kind)}
		independent := kind == 1 || kind == 2 && pass == 0 && slice < 2
		var addresses, zero argon2Block
		for i := range segment {
			if independent && i%128 == 0 {
				counter[6]++
				addresses.compress(&zero, &counter)
				addresses.compress(&zero, &addresses)
			}
			column := slice*segment + i
			if pass == 0 && column < 2 {
				continue
			}
			previous := &memory[lane*columns+(column+columns-1)%columns]
			random := previous[0]
			if independent {
				random = addresses[i%128]
			}
			// The block to refer to is among those that are finished (section 3.4.2).
			other, start, count := uint32(random>>32)%a.lanes, (slice+1)*segment, 3*segment
			if pass == 0 {
				start, count = 0, slice*segment
			}
			if pass == 0 && slice == 0 {
				other = lane
			}
			if other == lane {
				count += i - 1
			} else if i == 0 {
				count--
			}
			low := random & 0xffffffff
			back := uint32(uint64(count) * (low * low >> 32) >> 32)
			memory[lane*columns+column].compress(previous, &memory[other*columns+(start+count-1-back)%columns])
		}
	}
	var last []byte
	for i := range 128 {
		var word uint64
		for lane := range a.lanes {
			word ^= memory[(lane+1)*columns-1][i]
		}
		last = binary.LittleEndian.AppendUint64(last, word)
	}
	return argon2LongHash(last, size)
}

// argon2LongHash is H' of section 3.3.
func argon2LongHash(input []byte, size int) (out []byte) {
	input = append(le32(uint32(size)), input...)
	for size-len(out) > blake2b.Size {
		next := blake2b.Sum512(input)
		input, out = next[:], append(out, next[:blake2b.Size/2]...)
	}
	// This fails only for a size outside 1 to 64.
	h, _ := blake2b.New(size-len(out), nil)
	return append(out, sum(h, input)...)
}

// compress sets b to G(x, y) of section 3.5.
func (b *argon2Block) compress(x, y *argon2Block) {
	var sum argon2Block
	for i := range sum {
		sum[i] = x[i] ^ y[i]
	}
	mixed := sum
	for row := range 8 {
		mixed.permute(16*row, 2)
	}
	for column := range 8 {
		mixed.permute(2*column, 16)
	}
	for i := range b {
		b[i] = sum[i] ^ mixed[i]
	}
}

var argon2Quarters = [8][4]int{{0, 4, 8, 12}, {1, 5, 9, 13}, {2, 6, 10, 14}, {3, 7, 11, 15}, {0, 5, 10, 15}, {1, 6, 11, 12}, {2, 7, 8, 13}, {3, 4, 9, 14}}

// permute is P of section 3.6, on eight pairs of words that lie stride apart.
func (b *argon2Block) permute(start, stride int) {
	word := func(i int) *uint64 { return &b[start+i/2*stride+i%2] }
	mix := func(sum, addend, rotated *uint64, by int) {
		*sum += *addend + 2*(*sum&0xffffffff)*(*addend&0xffffffff)
		*rotated = bits.RotateLeft64(*rotated^*sum, -by)
	}
	for _, q := range argon2Quarters {
		w, x, y, z := word(q[0]), word(q[1]), word(q[2]), word(q[3])
		mix(w, x, z, 32)
		mix(y, z, x, 24)
		mix(w, x, z, 16)
		mix(y, z, x, 63)
	}
}
