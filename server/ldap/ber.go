package ldap

import (
	"bufio"
	"errors"
	"io"
)

// LDAP uses a small part of BER (RFC 4511, section 5.1): one-byte tags and definite
// lengths. It is read and written here because go-asn1-ber builds a tree that copies
// each value once for every level, and cryptobyte refuses the long lengths that many
// clients send.

// The universal tags, and the bits of the other classes.
const (
	tagBoolean    = 0x01
	tagInteger    = 0x02
	tagString     = 0x04
	tagEnumerated = 0x0a
	tagSequence   = 0x30
	tagSet        = 0x31

	// A class with no number added is its tag [0].
	application = 0x40
	contextual  = 0x80
	constructed = 0x20
)

var (
	errMalformed = errors.New("the message is not valid LDAP")
	errTooLarge  = errors.New("the message is larger than 64 KiB")
)

// readFrame returns the contents of the next message. It takes no memory for one
// that is too large.
func readFrame(in *bufio.Reader) ([]byte, error) {
	header, err := in.Peek(2)
	if err != nil {
		return nil, err
	}
	if header[0] != tagSequence {
		return nil, errMalformed
	}
	if n := int(header[1]) - 0x80; n > 0 && n <= maxLengthBytes {
		if header, err = in.Peek(2 + n); err != nil {
			return nil, err
		}
	}
	length, size := readLength(header[1:])
	switch {
	case size == 0:
		return nil, errMalformed
	case length > maxFrame:
		return nil, errTooLarge
	}
	frame := make([]byte, len(header)+int(length))
	_, err = io.ReadFull(in, frame)
	return frame[len(header):], err
}

const maxLengthBytes = 4

// readLength returns a length and how many bytes it took, or 0 for those if it is malformed.
func readLength(data []byte) (length int64, size int) {
	if len(data) == 0 {
		return 0, 0
	}
	if data[0] < 0x80 {
		return int64(data[0]), 1
	}
	n := int(data[0]) - 0x80
	if n == 0 || n > maxLengthBytes || n >= len(data) {
		return 0, 0
	}
	for _, b := range data[1 : 1+n] {
		length = length<<8 | int64(b)
	}
	return length, 1 + n
}

// decoder reads the elements of one value in turn. After a fault it gives zero
// values, so its user asks malformed only once, at the end.
type decoder struct {
	data []byte
	// fault is shared with the decoders of the values around it and inside it.
	fault *bool
}

func newDecoder(data []byte) decoder { return decoder{data, new(bool)} }

func (d *decoder) malformed() bool { return *d.fault }

func (d *decoder) fail() { d.data, *d.fault = nil, true }

func (d *decoder) more() bool { return len(d.data) > 0 && !*d.fault }

func (d *decoder) at(tag byte) bool { return d.more() && d.data[0] == tag }

// next reads an element with any tag.
func (d *decoder) next() (tag byte, contents decoder) {
	if d.more() {
		if length, size := readLength(d.data[1:]); size > 0 && length <= int64(len(d.data)-1-size) {
			end := 1 + size + int(length)
			tag, contents, d.data = d.data[0], decoder{d.data[1+size : end], d.fault}, d.data[end:]
			return tag, contents
		}
	}
	d.fail()
	return 0, *d
}

func (d *decoder) element(tag byte) decoder {
	if !d.at(tag) {
		d.fail()
	}
	_, contents := d.next()
	return contents
}

func (d *decoder) text(tag byte) string { return string(d.element(tag).data) }

// optionalText returns "" if the next element has another tag.
func (d *decoder) optionalText(tag byte) string {
	if !d.at(tag) {
		return ""
	}
	return d.text(tag)
}

func (d *decoder) number(tag byte) int {
	contents := d.element(tag)
	return contents.asNumber()
}

// asNumber reads the contents as a number from 0 to 2^31-1, as all of LDAP's are.
func (d *decoder) asNumber() (n int) {
	if len(d.data) == 0 || len(d.data) > 4 || d.data[0] >= 0x80 {
		d.fail()
	}
	for _, b := range d.data {
		n = n<<8 | int(b)
	}
	return n
}

func (d *decoder) boolean(tag byte) bool {
	contents := d.element(tag).data
	if len(contents) != 1 {
		d.fail()
		return false
	}
	return contents[0] != 0
}

// encoder appends elements, with lengths in their shortest form.
type encoder struct{ data []byte }

// begin opens an element, and returns what end takes to close it.
func (e *encoder) begin(tag byte) int {
	e.data = append(e.data, tag, 0)
	return len(e.data)
}

func (e *encoder) end(start int) {
	length := len(e.data) - start
	if length < 0x80 {
		e.data[start-1] = byte(length)
		return
	}
	size := 0
	for rest := length; rest > 0; rest >>= 8 {
		e.data = append(e.data, 0)
		size++
	}
	copy(e.data[start+size:], e.data[start:])
	e.data[start-1] = 0x80 | byte(size)
	for i := range size {
		e.data[start+i] = byte(length >> (8 * (size - 1 - i)))
	}
}

func (e *encoder) text(tag byte, value string) {
	start := e.begin(tag)
	e.data = append(e.data, value...)
	e.end(start)
}

// number writes one that is not negative.
func (e *encoder) number(tag byte, n int) {
	start, shift := e.begin(tag), 0
	for n>>shift >= 0x80 {
		shift += 8
	}
	for ; shift >= 0; shift -= 8 {
		e.data = append(e.data, byte(n>>shift))
	}
	e.end(start)
}
