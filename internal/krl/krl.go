// Package krl writes OpenSSH key revocation lists, in the format of OpenSSH's
// PROTOCOL.krl.
package krl

import (
	"encoding/binary"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"
)

const (
	magic               = 0x5353484b524c0a00 // "SSHKRL\n\0"
	formatVersion       = 1
	sectionCertificates = 1
	sectionSerialList   = 0x20
)

// List revokes certificates of one CA by their serial numbers.
type List struct {
	// Version rises whenever a certificate is added.
	Version   uint64
	Generated time.Time
	Comment   string
	CA        ssh.PublicKey
	// Serials must not hold 0, for which OpenSSH refuses the whole list.
	Serials []uint64
}

type header struct {
	Magic                     uint64
	FormatVersion             uint32
	Version, Generated, Flags uint64
	Reserved, Comment         string
}

type section struct {
	Type uint8
	Data []byte
}

type certificates struct {
	CA       []byte
	Reserved string
	Sections []byte `ssh:"rest"`
}

// Marshal returns the list as the file that sshd's RevokedKeys names.
func (l List) Marshal() []byte {
	file := ssh.Marshal(header{
		Magic: magic, FormatVersion: formatVersion,
		Version: l.Version, Generated: uint64(l.Generated.Unix()), Comment: l.Comment,
	})
	if len(l.Serials) == 0 {
		return file
	}
	var serials []byte
	for _, serial := range slices.Sorted(slices.Values(l.Serials)) {
		serials = binary.BigEndian.AppendUint64(serials, serial)
	}
	revoked := certificates{CA: l.CA.Marshal(), Sections: ssh.Marshal(section{sectionSerialList, serials})}
	return append(file, ssh.Marshal(section{sectionCertificates, ssh.Marshal(revoked)})...)
}
