package importer

import (
	"fmt"
	"regexp"
	"strings"
)

// A suspicion is what the name of a value that is not imported suggests.
type suspicion int

const (
	// unsuspected names stop an import only by a value such as "suspended".
	unsuspected suspicion = iota + 1
	// keepsOut names, such as frozen, stop it unless the value says no.
	keepsOut
	// letsIn names, such as login_allowed, stop it unless the value says yes.
	letsIn
	// harmless names are about something other than the user, such as its password's age.
	harmless
	// named ones have stopped it already.
	named
)

// These match names as fold gives them.
var (
	aboutSomethingElse = regexp.MustCompile(`(password|passwd|pwd|token|session|code|otp|key|link|cert|card|licen[cs]e|trial|cache|reset).*(expir|valid|status)|` +
		`(mfa|2fa|otp|factor|sync|newsletter|notification|marital).*(abled|status|state)|disableable|shadowinactive|lastadminunlock|lockoutenabled|accidental|^msexch.*(archive|senders)`)
	falseFriends  = regexp.MustCompile(`clock|blockchain|urban|ban[dk]|banner|iban|lockversion|weekend|calend`)
	keepsOutNames = regexp.MustCompile(`lock|disab|delet|expir|suspen|banned|^(is)?ban|inactiv|deactiv|terminat|revok|archiv|frozen|removed|retired|closed|` +
		`discarded|trashed|tombston|nologin|denied|kickoff|offboard|leaver|(leav(e|ing)|exit|departure)date|^(has)?left(on|at|date)?$|(valid|active)(until|to|till|thr)|notafter|` +
		`(^|account|contract|employment|user)end(s|ed)?(date|time|at|on)|accountcontrol|acctflags|` +
		`sperr|deaktiv|inaktiv|gelöscht|ablauf|gültigbis|austritt|bloqu|supprim|désactiv|desactiv|eliminad`)
	letsInNames = regexp.MustCompile(`(^|^is|account|acct|user|login|logon|signin|access|employee|employment|member|person|realm|metadata|traits|attributes)` +
		`(status|enabled?|active|activated|approved|allowed|valid|aktiv|aktiviert|actif|activo)(flag|code|id|yn)?$|^(can|may|allow)(login|logon|signin)`)
	endNames = regexp.MustCompile(`expir|until|till|notafter|ablauf|bis$|date|time`)

	saysNo  = regexp.MustCompile(`(?i)^(false|f|no|n|0|never|none|null|off|nein|non|-|\[\]|\{\}|0000-00-00.*)$`)
	saysYes = regexp.MustCompile(`(?i)^(true|t|yes|y|1|on|ok|active|enabled|normal|approved|allowed|ja|aktiv|oui|actif)$`)
)

var lockWords = func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq("disabled locked lockout inactive suspended blocked banned deleted deactivated deprovisioned terminated expired " +
		"revoked archived frozen closed gesperrt deaktiviert inaktiv gelöscht") {
		words[word] = true
	}
	return words
}()

func suspicionOf(name string) suspicion {
	switch name = falseFriends.ReplaceAllString(fold(name), " "); {
	case aboutSomethingElse.MatchString(name):
		return harmless
	case keepsOutNames.MatchString(name):
		return keepsOut
	case letsInNames.MatchString(name):
		return letsIn
	}
	return unsuspected
}

// leave reports a value that is not imported, and suspects it.
func (r *reader) leave(name, value string, line int) {
	if !r.unused[name] {
		r.unused[shown(name)] = true
	}
	r.suspect(name, value, line)
}

// suspect stops the import if a value that keeps nobody out here may have kept
// its user out of the source.
func (r *reader) suspect(name, value string, line int) {
	if value == "" {
		return
	}
	kind, known := r.suspicions[name]
	if !known {
		kind = suspicionOf(name)
		r.suspicions[name] = kind
	}
	// For an end, -1 is never. For a flag it is true, as Access writes it.
	never := value == "-1" && endNames.MatchString(fold(name))
	if kind == keepsOut && !never && !saysNo.MatchString(value) || kind == letsIn && !saysYes.MatchString(value) ||
		kind == unsuspected && len(value) < 16 && lockWords[strings.ToLower(value)] {
		r.suspects, r.suspicions[name] = append(r.suspects, suspect{shown(name), line}), named
	}
}

// suspect is the first place where a name has a value that stops the import.
type suspect struct {
	name string
	line int
}

// doubt returns why no row may be imported, or nil. It names every suspect, so that one more run can settle them all.
func (r *reader) doubt() error {
	const maxNamed = 20
	if len(r.suspects) == 0 {
		return nil
	}
	var others strings.Builder
	for _, other := range r.suspects[1:min(len(r.suspects), maxNamed)] {
		fmt.Fprintf(&others, "; the same goes for %q in line %d", other.name, other.line)
	}
	return fmt.Errorf("line %d: %q looks like a lock, a deletion or an expiry, and would not be imported: give --map '%[2]s=disabled' if true keeps a user out, "+
		"=status if it lets one in, =expires_at if it is a user's end, or =- to leave it out%s", r.suspects[0].line, r.suspects[0].name, &others)
}

var plainKey = regexp.MustCompile(`^[\pL\pM\pN ._;:%?&,()\[\]/#'-]{1,100}$`)

// shown returns the name of a column, an attribute or a key, as a report may print it.
func shown(name string) string {
	if !plainKey.MatchString(name) || hexRun.MatchString(name) || likeDigest.MatchString(name) {
		return "a name that may be a secret"
	}
	return name
}
