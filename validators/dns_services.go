package validators

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// caaRecord takes the value with or without its quotes.
var caaRecord = regexp.MustCompile(`^([0-9]{1,3}) +([a-zA-Z0-9]{1,15}) +(?:"([ !#-\[\]-~]{1,255})"|([!#-\[\]-~][ !#-\[\]-~]{0,254}))$`)

func srvValue(s string) (string, error) {
	malformed := errors.New(`must be a priority, a weight and a port, each up to 65535, and a host, such as "10 5 5222 chat.example.org"`)
	fields := strings.Fields(s)
	if len(fields) != 4 {
		return "", malformed
	}
	for i, field := range fields[:3] {
		number, err := strconv.ParseUint(field, 10, 16)
		if err != nil {
			return "", malformed
		}
		fields[i] = strconv.FormatUint(number, 10)
	}
	// The host "." says that there is no such service.
	if fields[3] != "." {
		var err error
		if fields[3], err = Domain(fields[3]); err != nil {
			return "", fmt.Errorf("has a host that %w", err)
		}
	}
	return strings.Join(fields, " "), nil
}

func caaValue(s string) (string, error) {
	if parts := caaRecord.FindStringSubmatch(strings.TrimSpace(s)); parts != nil {
		if flags, err := strconv.ParseUint(parts[1], 10, 8); err == nil {
			return fmt.Sprintf(`%d %s "%s"`, flags, strings.ToLower(parts[2]), parts[3]+parts[4]), nil
		}
	}
	return "", errors.New(`must be flags up to 255, a tag, and a value in ASCII with no quote or backslash inside, such as 0 issue "letsencrypt.org"`)
}
