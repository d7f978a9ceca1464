package validators

import "errors"

// Password checks a new password. Spaces count wherever they are, and the
// length is in characters after NFC, so that it does not depend on the keyboard.
// personal is the names and addresses of its user, as far as they are known.
func (v *Validator) Password(s string, personal ...string) error {
	if err := checkNoControls(s); err != nil {
		return err
	}
	if err := checkChars(nfc(s), v.minPassword, v.maxPassword); err != nil {
		return err
	}
	if v.forbiddenPasswords[caseless(s)] {
		return errors.New("is too easy to guess")
	}
	if v.isWeak != nil && v.isWeak(s, personal) {
		return errors.New("is too easy to guess: use several unrelated words, and not the user's own names")
	}
	return nil
}

// PasswordLengths returns the limits of a password's length, in characters.
func (v *Validator) PasswordLengths() (shortest, longest int) { return v.minPassword, v.maxPassword }
