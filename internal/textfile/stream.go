package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxLineBytes has room for a user with several signatures.
const maxLineBytes = 256 << 20

const pieceBytes = 32 << 10

// Detect reads a whole file, in little memory, and returns its encoding: UTF-8,
// UTF-16, UTF-32, or Windows-1252 if it reads as western text in that. Anything
// else is an *EncodingError.
func Detect(file *io.SectionReader) (encoding.Encoding, error) {
	head := make([]byte, 4096)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var wide encoding.Encoding
	switch head = head[:n]; {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")), bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return nil, errors.New("this is a workbook or an archive, not text: save it as CSV, or unpack it")
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case utf16Order(head) == binary.LittleEndian:
		wide = utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case utf16Order(head) == binary.BigEndian:
		wide = utf.UTF16(utf.BigEndian, utf.UseBOM)
	}
	if wide != nil {
		return wide, Check(file, wide)
	}
	notUTF8 := Check(file, encoding.Nop)
	if _, faulty := errors.AsType[*EncodingError](notUTF8); !faulty || bytes.HasPrefix(head, []byte("\ufeff")) {
		return encoding.Nop, notUTF8
	}
	return charmap.Windows1252, checkLines(file, encoding.Nop, func(line []byte) string {
		if bytes.IndexByte(line, 0) >= 0 {
			return "a NUL byte, which is not text"
		}
		if utf8.Valid(line) && utf8.RuneCount(line) < len(line) {
			return "the text is UTF-8 here, but not in all of the file"
		}
		if text, err := charmap.Windows1252.NewDecoder().Bytes(line); err != nil || !isWestern(string(text)) {
			return "the text is neither UTF-8 nor Windows-1252"
		}
		return ""
	})
}

// isWestern looks for what another code page leaves when it is read as
// Windows-1252: symbols and capitals inside words, and long runs of accents.
func isWestern(text string) bool {
	var previous rune
	run := 0
	for _, r := range text {
		if run++; r < utf8.RuneSelf {
			run = 0
		}
		odd := r >= utf8.RuneSelf && !unicode.IsLetter(r) && !strings.ContainsRune("’‘´“”–—·…€°®™»\u00a0", r) && unicode.IsLetter(previous)
		if odd || run > 3 || r == utf8.RuneError || run > 0 && unicode.IsUpper(r) && unicode.IsLower(previous) {
			return false
		}
		previous = r
	}
	return true
}

// Check returns an *EncodingError unless all of the file is text in the
// encoding. encoding.Nop stands for UTF-8.
func Check(file *io.SectionReader, in encoding.Encoding) error {
	return checkLines(file, in, func(line []byte) string {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 || in != encoding.Nop && bytes.ContainsRune(line, utf8.RuneError) {
			return "this is not text in the encoding of the rest of the file"
		}
		return ""
	})
}

func checkLines(file *io.SectionReader, in encoding.Encoding, fault func(line []byte) string) error {
	lines := NewStream(io.NewSectionReader(file, 0, file.Size()), in)
	lines.inPieces = true
	for line := 1; lines.Scan(); line = lines.Line + 1 {
		if reason := fault(lines.Bytes()); reason != "" {
			return &EncodingError{Line: line, Reason: reason + "; save the file as UTF-8"}
		}
	}
	return lines.Err()
}

// Stream is Decode for a file of any size. Use either Scan or Read.
type Stream struct {
	*bufio.Scanner
	// Line is the number of the line that was last scanned.
	Line   int
	unread bytes.Buffer
	// inPieces has a long line come in pieces, so that it needs no more memory than a short one.
	inPieces bool
}

// NewStream reads text in an encoding that Detect or Check has found right.
func NewStream(r io.Reader, in encoding.Encoding) *Stream {
	if in != encoding.Nop {
		r = in.NewDecoder().Reader(r)
	}
	s := &Stream{Scanner: bufio.NewScanner(r)}
	s.Buffer(make([]byte, 64<<10), maxLineBytes)
	s.Split(func(data []byte, atEOF bool) (advance int, line []byte, err error) {
		if advance, line = cutLine(data, atEOF); advance > 0 {
			s.Line++
			line = bytes.TrimSuffix(bytes.TrimPrefix(line, []byte("\ufeff")), []byte("\x1a"))
		} else if s.inPieces && len(data) >= pieceBytes {
			// A piece ends with an ASCII character, and so splits no other.
			advance = bytes.LastIndexFunc(data[:len(data)-3], func(r rune) bool { return r < utf8.RuneSelf }) + 1
			if advance > 0 {
				line = data[:advance]
			}
		}
		return advance, line, nil
	})
	return s
}

// cutLine takes LF, CR, CRLF and the CR CR LF of a file that was converted twice.
func cutLine(data []byte, atEOF bool) (advance int, line []byte) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data
	case end < 0, data[end] == '\r' && len(data) < end+3 && !atEOF:
		return 0, nil
	case bytes.HasPrefix(data[end:], []byte("\r\r\n")):
		return end + 3, data[:end]
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end]
	}
	return end + 1, data[:end]
}

// Read gives the text as UTF-8 with LF line endings.
func (s *Stream) Read(into []byte) (int, error) {
	if s.unread.Len() == 0 {
		if s.Scan() {
			s.unread.Write(s.Bytes())
			s.unread.WriteByte('\n')
		} else if err := s.Err(); err != nil {
			return 0, err
		}
	}
	return s.unread.Read(into)
}
