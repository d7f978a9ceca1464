package server

import (
	"net/http"
	"strings"
)

// Bearer returns the token in the Authorization header. It returns
// "" for a request without the header, and false for a malformed one.
func Bearer(r *http.Request) (token string, ok bool) {
	header := r.Header.Get("Authorization")
	if header == "" {
		return "", true
	}
	scheme, token, _ := strings.Cut(header, " ")
	token = strings.TrimSpace(token)
	return token, token != "" && strings.EqualFold(scheme, "Bearer")
}
