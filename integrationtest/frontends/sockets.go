package frontends

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/go-ldap/ldap/v3"

	h "accountserver/integrationtest/harness"
)

func ofLDAP(err error) error {
	if err == nil {
		return nil
	}
	if _, answered := errors.AsType[*ldap.Error](err); !answered || ldap.IsErrorAnyOf(err, ldap.ErrorNetwork, ldap.LDAPResultUnavailable, ldap.LDAPResultBusy) {
		return because(ErrTryAgain, err)
	}
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultNoSuchObject) {
		return because(ErrNo, err)
	}
	return err
}

func (s *Site) dialLDAP(dn, password string) (*ldap.Conn, error) {
	conn, err := ldap.DialURL("ldap://" + s.ldapAddr)
	if err != nil {
		return nil, ofLDAP(err)
	}
	if err := conn.Bind(dn, password); err != nil {
		conn.Close()
		return nil, ofLDAP(err)
	}
	return conn, nil
}

func (p *Person) dialLDAP() (*ldap.Conn, error) {
	return p.site.dialLDAP("uid="+p.Name+",ou=people,"+baseDN, h.Password)
}

func finds(conn *ldap.Conn, filter string) error {
	result, err := conn.Search(ldap.NewSearchRequest("ou=people,"+baseDN, ldap.ScopeWholeSubtree, ldap.NeverDerefAliases, 0, 0, false, filter, []string{"uid"}, nil))
	if err != nil {
		return ofLDAP(err)
	}
	return noUnless(len(result.Entries) == 1)
}

func (p *Person) bind() error {
	conn, err := p.dialLDAP()
	if err == nil {
		conn.Close()
	}
	return err
}

// searchesItself binds anew only if the server has gone away.
func (p *Person) searchesItself() error {
	p.binding.Lock()
	defer p.binding.Unlock()
	if p.bound == nil || p.bound.IsClosing() {
		conn, err := p.dialLDAP()
		if err != nil {
			return err
		}
		p.bound = conn
	}
	return finds(p.bound, "(entryUUID="+p.ID+")")
}

func (p *Person) isFound(filter string) error {
	conn, err := p.site.dialLDAP("cn="+principal+",ou=services,"+baseDN, p.site.serviceKey)
	if err != nil {
		return err
	}
	defer conn.Close()
	return finds(conn, filter)
}

func (p *Person) isFoundInGroup() error {
	return p.isFound(fmt.Sprintf("(&(entryUUID=%s)(memberOf=cn=%s,ou=groups,%s))", p.ID, group, baseDN))
}

func (p *Person) isMapped(table string) error {
	conn, err := net.Dial("tcp", p.site.socketmapAddr)
	if err != nil {
		return because(ErrTryAgain, err)
	}
	defer conn.Close()
	request := table + " " + p.Addr
	if _, err := fmt.Fprintf(conn, "%d:%s,", len(request), request); err != nil {
		return because(ErrTryAgain, err)
	}
	reply, err := bufio.NewReader(conn).ReadString(' ')
	if err != nil {
		return because(ErrTryAgain, err)
	}
	switch _, status, _ := strings.Cut(reply, ":"); status {
	case "OK ":
		return nil
	case "NOTFOUND ":
		return ErrNo
	case "TEMP ":
		return ErrTryAgain
	}
	return errors.New(reply)
}
