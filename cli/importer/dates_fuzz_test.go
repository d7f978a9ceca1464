package importer

import (
	"testing"
	"time"
)

// FuzzDate wants each time that is read to be one that can be written and read again.
func FuzzDate(f *testing.F) {
	for _, text := range []string{
		"", "0", "never", "2025-04-03", "2025-04-03T12:00:00.5+02:00", "20250403120000Z", "3.4.25", "04/13/2025 1:05 pm", "03-04-25",
		"Thu, 3rd Sept 2025 at 12:00 GMT+2", "45750", "20250403", "202504031200", "1743681600.25", "1743681600000", "1,74E+12", "9999-12-31 23:59 -12",
	} {
		f.Add(text)
	}
	zone := time.FixedZone("", 3600)
	f.Fuzz(func(t *testing.T, text string) {
		new(dateColumn).see(text, 1)
		for _, d := range []dates{{zone: zone}, {zone: zone, order: "mdy"}, {zone: zone, order: "ymd", millis: true}} {
			got, err := d.parse(text)
			if err != nil || got.IsZero() {
				continue
			}
			if again, err := d.parse(got.Format(time.RFC3339Nano)); err != nil || !again.Equal(got) {
				t.Errorf("%q in the order %q became %v, and then %v, %v", text, d.order, got, again, err)
			}
		}
	})
}
