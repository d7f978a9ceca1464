package searchtext

import "testing"

func TestFold(t *testing.T) {
	for given, want := range map[string]string{
		"Mira VOSS": "mira voss", "René": "rene", "Rene\u0301": "rene", "Søren Łukasz": "soren lukasz", "Straße": "strasse",
		"İpek Işık": "ipek isik", "Nguyễn Đức": "nguyen duc", "ΟΔΥΣΣΕΎΣ": "οδυσσευσ", "Οδυσσεύς": "οδυσσευσ", "ﬁＡ": "fia",
		"O’Neil": "o'neil", "김민": "김민", "कुमार": "कुमार", "a\xffb": "a\uFFFDb",
	} {
		if got := Fold(given); got != want {
			t.Errorf("Fold(%q) = %q, want %q", given, got, want)
		}
	}
}
