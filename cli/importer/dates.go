package importer

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	clockPart   = regexp.MustCompile(`(?:[T, ]|at )+(\d{1,2}:\d\d.*)$`)
	numericDate = regexp.MustCompile(`^(\d{1,4})([./-]) ?(\d{1,2})[./-] ?(\d{1,4})\.?$`)
	exponent    = regexp.MustCompile(`(?i)^\d([.,]\d+)?E\+\d+$`)
	// wordNoise is what varies around the name of a month.
	wordNoise = regexp.MustCompile(`(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(\d)(?:st|nd|rd|th)\b|[,./-]`)
	clockTidy = strings.NewReplacer(" ", "", "\u202f", "", "\u00a0", "", "UTC+", "+", "UTC-", "-", "GMT+", "+", "GMT-", "-", "UTC", "Z", "GMT", "Z")

	errRounded = errors.New("was rounded by a spreadsheet: use the original file, or open that with this column as text")
	errNoDate  = errors.New("is not a date: write it as 2025-04-03 or 2025-04-03T12:00:00Z")
)

// dateColumn works out the order of day and month from all of a column's values.
type dateColumn struct {
	// Each is the first line that shows that order, or that could be in either.
	dayFirst, monthFirst, unclear int
	unclearValue                  string
}

func splitClock(text string) (date, clock string) {
	if at := clockPart.FindStringSubmatchIndex(text); at != nil {
		return text[:at[0]], text[at[2]:]
	}
	return text, ""
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func (c *dateColumn) see(text string, line int) {
	if len(text) < 6 || !strings.ContainsAny(text[:3], "./-") {
		return
	}
	date, _ := splitClock(text)
	parts := numericDate.FindStringSubmatch(date)
	if parts == nil {
		return
	}
	switch first, second := number(parts[1]), number(parts[3]); {
	case first > 12 && second <= 12 && c.dayFirst == 0:
		c.dayFirst = line
	case second > 12 && first <= 12 && c.monthFirst == 0:
		c.monthFirst = line
	// With dots, the day comes first wherever they are used.
	case first <= 12 && second <= 12 && first != second && parts[2] != "." && c.unclear == 0:
		c.unclear, c.unclearValue = line, date
	}
}

// order returns "" where the values leave no choice.
func (c *dateColumn) order(heading string) (string, error) {
	const fix = "give --date-order dmy or --date-order mdy"
	switch {
	case c.dayFirst > 0 && c.monthFirst > 0:
		return "", fmt.Errorf("the column %q has the day first in line %d and the month first in line %d: mend it, or %s", heading, c.dayFirst, c.monthFirst, fix)
	case c.monthFirst > 0:
		return "mdy", nil
	case c.dayFirst == 0 && c.unclear > 0:
		return "", fmt.Errorf("line %d: the date %s in the column %q is ambiguous, since either the day or the month may come first: %s", c.unclear, c.unclearValue, heading, fix)
	}
	return "", nil
}

// dates reads the times of one column.
type dates struct {
	// order is dmy unless it says otherwise.
	order string
	zone  *time.Location
	// millis takes every number for milliseconds, as Bridge means it.
	millis bool
}

// parse gives the zero time for what databases write for none.
func (d dates) parse(text string) (time.Time, error) {
	if text == "0" || strings.HasPrefix(text, "0000-00-00") || strings.EqualFold(text, "never") {
		return time.Time{}, nil
	}
	if exponent.MatchString(text) {
		return time.Time{}, errRounded
	}
	t, err := d.parseAny(text)
	if t = t.UTC(); err == nil && (t.Year() < 1850 || t.Year() > 9999) {
		return time.Time{}, errNoDate
	}
	return t, err
}

func (d dates) parseAny(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "20060102150405Z0700", "20060102T150405Z0700", "Mon Jan _2 15:04:05 UTC 2006"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	if strings.Trim(text, "0123456789") == "" || strings.Count(text, ".") == 1 && strings.Trim(text, "0123456789.") == "" {
		return d.parseNumber(text)
	}
	date, clock := splitClock(text)
	day, err := d.parseDay(date)
	if err != nil {
		return day, err
	}
	clock = clockTidy.Replace(strings.ToUpper(clock))
	for _, layout := range []string{"", "15:04:05", "15:04", "3:04:05PM", "3:04PM"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", "Z07"} {
			if t, err := time.ParseInLocation(time.DateOnly+" "+layout+zone, day.Format(time.DateOnly)+" "+clock, d.zone); err == nil {
				return t, nil
			}
		}
	}
	return time.Time{}, errors.New("has a time of day or a zone that is not known: write it as 2025-04-03T12:00:00+02:00")
}

func (d dates) parseNumber(text string) (time.Time, error) {
	whole, _, _ := strings.Cut(text, ".")
	n, err := strconv.ParseInt(whole, 10, 64)
	switch digits := len(whole); {
	case err != nil:
	case digits == 5:
		return time.Time{}, errors.New("is a spreadsheet's count of days, which may start in 1900 or 1904: format the column as dates, and save it again")
	case digits == 8:
		if t, err := time.ParseInLocation("20060102", whole, d.zone); err == nil {
			return t, nil
		}
	case digits == 12 && !d.millis && (strings.HasPrefix(whole, "19") || strings.HasPrefix(whole, "20")):
		// As milliseconds, these would all be in 1976.
		if t, err := time.ParseInLocation("200601021504", whole, d.zone); err == nil {
			return t, nil
		}
	case digits == 14:
		if t, err := time.ParseInLocation("20060102150405", whole, d.zone); err == nil {
			return t, nil
		}
	case digits == 12, digits == 13, digits == 11 && d.millis:
		return time.UnixMilli(n), nil
	case digits == 9, digits == 10:
		return time.Unix(n, 0), nil
	}
	return time.Time{}, errNoDate
}

func (d dates) parseDay(date string) (time.Time, error) {
	layouts := []string{"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2 Jan 06", "2006 Jan 2"}
	if parts := numericDate.FindStringSubmatch(date); parts == nil {
		date = strings.Replace(strings.Join(strings.Fields(wordNoise.ReplaceAllString(date, "$1 ")), " "), "Sept ", "Sep ", 1)
	} else {
		switch date = parts[1] + " " + parts[3] + " " + parts[4]; {
		case len(parts[1]) == 4 || d.order == "ymd":
			layouts = []string{"2006 1 2", "06 1 2"}
		case d.order == "mdy":
			layouts = []string{"1 2 2006", "1 2 06"}
		case d.order == "" && parts[2] == "-" && len(parts[4]) < 4:
			return time.Time{}, errors.New("is ambiguous, since the year may come first or last: give --date-order")
		default:
			layouts = []string{"2 1 2006", "2 1 06"}
		}
	}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, date); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errNoDate
}
