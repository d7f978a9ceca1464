package pwstrength

import (
	"strings"
	"testing"
)

// advised is the least score in the example configuration.
const advised = 2

var mira = []string{"mvoss42", "Mira", "Voß-Quénart", "kolibrix@example.net"}

func TestWeakPasswords(t *testing.T) {
	for _, password := range []string{
		"", "password", "Password1!", "P@ssw0rd123", "12345678", "qwertyuiop12", "iloveyou2", "letmein123", "Summer2026!", "1qaz2wsx3edc",
		"zyxwvutsrq", "aaaaaaaaaaaaaaaa", "x7!x7!x7!x7!", "ｐａｓｓｗｏｒｄ", strings.Repeat("password", 16),
	} {
		if score := Score(password); score >= advised {
			t.Errorf("%q has the score %d", password, score)
		}
	}
}

func TestPasswordsMadeOfTheUsersNames(t *testing.T) {
	for _, password := range []string{"mvoss42quenart", "Quénart2026!", "Que\u0301nart2026!", "k0l1br1x2026", "kolibrix@example.net", "xirbilok123", "VossQuenartMira"} {
		if own, another := Score(password, mira...), Score(password, "tomas"); own >= advised || another < advised {
			t.Errorf("%q has the score %d for its user, and %d for another", password, own, another)
		}
	}
}

func TestStrongPasswords(t *testing.T) {
	for _, password := range []string{
		"amber lantern 71", "copper kettle 48", "Blüte€ 19 ok", "k7qzv2mwx9ta", "mira rides a purple ferry", "синий чайник гудит", "青い薬缶が歌う夜",
	} {
		if score := Score(password, mira...); score < advised {
			t.Errorf("%q has the score %d", password, score)
		}
	}
}

// docs/reference/credentials.md shows these.
func TestTheDocumentedScores(t *testing.T) {
	for password, want := range map[string]int{"P@ssw0rd123": 0, "Mira2026": 0, "amber lantern 71": 3, "copper kettle 48": 4} {
		if score := Score(password, mira...); score != want {
			t.Errorf("%q has the score %d, want %d", password, score, want)
		}
	}
}

func FuzzScore(f *testing.F) {
	for _, seed := range []string{"İİİİ", "\xff\xfeA", strings.Repeat("4@8({[<3691!|0$5+7%2", 50), strings.Repeat("ﷺ", 1024), "a" + strings.Repeat("Ж", 60)} {
		f.Add(seed, seed)
	}
	f.Fuzz(func(t *testing.T, password, name string) {
		if score := Score(password, name); score < 0 || score > 4 {
			t.Errorf("the score is %d", score)
		}
	})
}

func BenchmarkScore(b *testing.B) {
	for name, password := range map[string]string{"usual": "amber lantern 71", "longest": strings.Repeat("a", 1024)} {
		b.Run(name, func(b *testing.B) {
			commonWords()
			for b.Loop() {
				Score(password, mira...)
			}
		})
	}
}
