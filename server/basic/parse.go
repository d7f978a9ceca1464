package basic

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"accountserver"
	"accountserver/api"
)

// maxQueryBytes is more than the longest name takes, with every byte escaped.
const maxQueryBytes = 2048

// readMethods change nothing, in HTTP and in WebDAV.
var readMethods = []string{"GET", "HEAD", "OPTIONS", "PROPFIND", "REPORT", "SEARCH"}

// parse is strict, because a question that is left out lets every user pass. So a
// mistyped key, or a variable of the web server that is empty, must not read as none.
func parse(r *http.Request) (request api.AuthBasicRequest, err error) {
	invalid := accountserver.CodeInvalid.Errorf
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil || len(r.URL.RawQuery) > maxQueryBytes {
		return request, invalid("the query is malformed or too long")
	}
	var write string
	fields := map[string]*string{"dav": &request.DAV, "site": &request.Site, "group": &request.Group, "repo": &request.Repo, "write": &write}
	for key, values := range query {
		if fields[key] == nil {
			return request, invalid("the query may hold only dav, site, group, repo and write")
		}
		if len(values) != 1 || values[0] == "" {
			return request, invalid("%s must be given once, and not be empty", key)
		}
		*fields[key] = values[0]
	}
	if write != "" && write != "0" && write != "1" {
		return request, invalid("write must be 0 or 1")
	}
	// git fetches with a POST, so the method says nothing about a repository.
	request.Write = write == "1" || (request.DAV != "" || request.Site != "") && hasWriteMethod(r.Header)
	username, password, _ := r.BasicAuth()
	request.Username, request.Password = asUTF8(username), asUTF8(password)
	request.RemoteAddr = clientAddress(r.Header)
	return request, nil
}

// hasWriteMethod heeds every value: the web server sets one of the two headers, and
// may pass on the other from the client.
func hasWriteMethod(header http.Header) bool {
	methods := slices.Concat(header.Values("X-Forwarded-Method"), header.Values("X-Original-Method"))
	return slices.ContainsFunc(methods, func(method string) bool { return !slices.Contains(readMethods, method) })
}

// clientAddress is the last in X-Forwarded-For. The web server added that one, and
// the client may have made up those before it.
func clientAddress(header http.Header) string {
	all := strings.Join(header.Values("X-Forwarded-For"), ",")
	address, err := netip.ParseAddr(strings.TrimSpace(all[strings.LastIndex(all, ",")+1:]))
	if err != nil {
		return ""
	}
	return address.WithZone("").String()
}

// asUTF8 reads what is not UTF-8 as Latin-1, which older clients send.
func asUTF8(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	runes := make([]rune, len(text))
	for i := range len(text) {
		runes[i] = rune(text[i])
	}
	return string(runes)
}
