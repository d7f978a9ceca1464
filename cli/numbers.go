package cli

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"accountserver/internal/bytesize"
)

func (f field) isSeconds() bool {
	return shapeOf(f.typ) == shapeInteger && strings.HasSuffix(f.name, "_seconds")
}

// parseInteger takes a whole number, or a size or a duration for a field that is one.
func parseInteger(f field, text string) (int64, error) {
	if value, err := strconv.ParseInt(text, 10, 64); err == nil {
		return value, nil
	}
	switch {
	case f.bytes:
		// 1.5 with no unit is a slip, and would be a quota of one byte.
		if size, ok := bytesize.Parse(text, 1); ok && strings.Trim(text, "0123456789. ") != "" {
			return size, nil
		}
		return 0, errors.New("must be a whole number of bytes, or a size such as 500M or 1.5G")
	case f.isSeconds():
		number, inDays := strings.CutSuffix(text, "d")
		if days, err := strconv.ParseInt(number, 10, 32); inDays && err == nil {
			return days * 24 * 60 * 60, nil
		}
		if duration, err := time.ParseDuration(text); err == nil && duration%time.Second == 0 {
			return int64(duration / time.Second), nil
		}
		return 0, errors.New("must be a whole number of seconds, or a duration such as 90d or 8h")
	}
	return 0, errors.New("must be a whole number")
}
