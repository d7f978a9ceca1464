package actions

// Assign stores the value of an update's optional field, if the request has that field.
func Assign[T any](stored, given *T) {
	if given != nil {
		*stored = *given
	}
}
