package ldap

import goldap "github.com/go-ldap/ldap/v3"

// maxPageSize is the first size of page that a client tries.
const maxPageSize = 250

// searchInPages halves the size of a page until the server takes it, and at last
// asks for no pages at all. A server does not say what its limit is.
func (c *Client) searchInPages(conn *goldap.Conn, request *goldap.SearchRequest) (result *goldap.SearchResult, err error) {
	for halvings := c.pageHalvings.Load(); ; halvings++ {
		attempt, size := *request, uint32(maxPageSize)>>halvings
		if size > 0 {
			result, err = conn.SearchWithPaging(&attempt, size)
		} else {
			result, err = conn.Search(&attempt)
		}
		// The code is also that of limits which no size of page avoids, so only a
		// size that worked is remembered.
		if err == nil {
			c.pageHalvings.Store(halvings)
		}
		if size == 0 || !hasCode(err, goldap.LDAPResultAdminLimitExceeded) {
			return result, err
		}
	}
}
