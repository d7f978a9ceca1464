package sqlsource

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"accountserver/actions/userparts"
)

// parameters gives the values that each name stands for. A value that the user lacks
// is NULL, which equals nothing, rather than "", which equals every empty column.
var parameters = map[string]func(userparts.Subject) []any{
	":username":  func(s userparts.Subject) []any { return []any{s.Username} },
	":user_id":   func(s userparts.Subject) []any { return []any{s.UserID} },
	":tenant":    func(s userparts.Subject) []any { return []any{s.Tenant} },
	":uid":       func(s userparts.Subject) []any { return orNull(s.UID) },
	":email":     func(s userparts.Subject) []any { return orNull(s.Email) },
	":mailboxes": func(s userparts.Subject) []any { return orNull(s.Mailboxes...) },
}

func orNull[T comparable](given ...T) (values []any) {
	var zero T
	for _, value := range given {
		if value != zero {
			values = append(values, value)
		}
	}
	if values == nil {
		return []any{nil}
	}
	return values
}

// tokens matches parameters and semicolons, and the quoted texts and comments in which
// they mean nothing. Only MySQL takes a backslash for an escape.
var tokens = map[string]*regexp.Regexp{
	"mysql":  regexp.MustCompile(`(?s)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|` + "`[^`]*`" + `|(?:--[ \t]|#)[^\n]*|/\*.*?\*/|:\w+|[?;]`),
	"sqlite": regexp.MustCompile(`(?s)'[^']*'|"[^"]*"|` + "`[^`]*`" + `|--[^\n]*|/\*.*?\*/|:\w+|[?;]`),
}

var beginsAsQuery = regexp.MustCompile(`(?is)^(?:\s|\(|(?:--|#)[^\n]*\n|/\*.*?\*/)*(?:select|with)\b`)

// Statement is a query whose named parameters have been checked.
type Statement struct {
	driver, text string
}

// Parse takes the driver mysql or sqlite. Its error is a phrase that follows the query's key.
func Parse(driver, query string) (Statement, error) {
	s := Statement{driver, strings.TrimRight(query, "; \t\r\n")}
	if !beginsAsQuery.MatchString(s.text) {
		return s, errors.New("must be a SELECT")
	}
	known, namesUser := strings.Join(slices.Sorted(maps.Keys(parameters)), ", "), false
	for _, token := range tokens[driver].FindAllString(s.text, -1) {
		switch {
		case token == ";":
			return s, errors.New("must be one statement")
		case token == "?" || token[0] == ':' && parameters[token] == nil:
			return s, fmt.Errorf("has the parameter %s, but the parameters are %s", token, known)
		case token[0] == ':':
			namesUser = true
		}
	}
	if !namesUser {
		return s, fmt.Errorf("must choose the user's rows by one of %s, written without quotes", known)
	}
	return s, nil
}

// UsesEmail reports whether the statement has the parameter :email.
func (s Statement) UsesEmail() bool {
	return slices.Contains(tokens[s.driver].FindAllString(s.text, -1), ":email")
}

// bind returns the statement with a placeholder for each value, and the values.
func (s Statement) bind(about userparts.Subject) (text string, values []any) {
	text = tokens[s.driver].ReplaceAllStringFunc(s.text, func(token string) string {
		if token[0] != ':' {
			return token
		}
		own := parameters[token](about)
		values = append(values, own...)
		return strings.Repeat(", ?", len(own))[len(", "):]
	})
	return text, values
}
