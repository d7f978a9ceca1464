package socketmap

import (
	"bufio"
	"errors"
	"strconv"
)

// maxRequest bounds a request, which holds a map's name and one address. It is
// above the longest line that Postfix takes from an SMTP client.
const maxRequest = 4000

// readerSize lets a whole frame be read in place.
const readerSize = 4096

var errFrame = errors.New("not a netstring of at most 4,000 bytes")

// readFrame reads one netstring: LENGTH ":" BYTES ",". The result is valid until
// the next read. r must buffer at least readerSize bytes.
func readFrame(r *bufio.Reader) ([]byte, error) {
	length := 0
	for digits := 0; ; digits++ {
		b, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		if b == ':' && digits > 0 {
			break
		}
		// A leading zero would let the length go on for ever.
		if b < '0' || b > '9' || digits > 0 && length == 0 {
			return nil, errFrame
		}
		if length = length*10 + int(b-'0'); length > maxRequest {
			return nil, errFrame
		}
	}
	frame, err := r.Peek(length + 1)
	if err != nil {
		return nil, err
	}
	if frame[length] != ',' {
		return nil, errFrame
	}
	_, err = r.Discard(length + 1)
	return frame[:length], err
}

// appendFrame appends a reply as a netstring.
func appendFrame(to []byte, r reply) []byte {
	to = strconv.AppendInt(to, int64(len(r.status)+1+len(r.text)), 10)
	to = append(append(append(to, ':'), r.status...), ' ')
	return append(append(to, r.text...), ',')
}
