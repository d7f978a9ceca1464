package history

import (
	"context"
	"slices"
	"time"

	"accountserver/api"
)

// These reads make one answer of what a remote has under each of a user's names.
// Another implementation may have kept what this one never shows.

func (s *Service) remoteLogs(ctx context.Context, who user, days, limit int) (entries []api.LogEntry, err error) {
	err = askEachName(ctx, s, who, api.GetUserLogs,
		func(name string) api.GetUserLogsRequest {
			return api.GetUserLogsRequest{Username: name, MaxDays: days, Limit: limit}
		},
		func(reply api.GetUserLogsReply, notBefore time.Time) {
			kept := slices.DeleteFunc(reply.Results, func(e api.LogEntry) bool { return e.Timestamp.Before(notBefore) })
			for i := range kept {
				e := &kept[i]
				e.Username, e.Timestamp, e.Message, e.DeviceInfo = who.name, s.round(e.Timestamp), withoutAddresses(e.Message), s.anonymise(e.DeviceInfo)
			}
			entries = append(kept, entries...)
		})
	slices.SortStableFunc(entries, func(a, b api.LogEntry) int { return b.Timestamp.Compare(a.Timestamp) })
	return entries[:min(len(entries), limit)], err
}

func (s *Service) remoteDevices(ctx context.Context, who user) (devices []api.KnownDevice, err error) {
	err = askEachName(ctx, s, who, api.GetUserDevices,
		func(name string) api.UserRequest { return api.UserRequest{Username: name} },
		func(reply api.GetUserDevicesReply, notBefore time.Time) {
			var later []api.KnownDevice
			for _, d := range reply.Devices {
				info := s.anonymise(&d.DeviceInfo)
				if info == nil || d.LastSeen.Before(notBefore) {
					continue
				}
				d.DeviceInfo, d.FirstSeen, d.LastSeen = *info, s.round(d.FirstSeen), s.round(d.LastSeen)
				if i := slices.IndexFunc(devices, func(old api.KnownDevice) bool { return old.DeviceInfo.ID == info.ID }); i >= 0 {
					d.FirstSeen, d.NumLogins = devices[i].FirstSeen, d.NumLogins+devices[i].NumLogins
					devices = slices.Delete(devices, i, i+1)
				}
				later = append(later, d)
			}
			devices = append(later, devices...)
		})
	return devices, err
}

func (s *Service) remoteLastLogins(ctx context.Context, who user, service string) (logins []api.LastLogin, err error) {
	err = askEachName(ctx, s, who, api.GetLastLogin,
		func(name string) api.GetLastLoginRequest {
			return api.GetLastLoginRequest{Username: name, Service: service}
		},
		func(reply api.GetLastLoginReply, notBefore time.Time) {
			for _, login := range reply.Results {
				login.Username, login.Timestamp = who.name, s.round(login.Timestamp)
				switch i := slices.IndexFunc(logins, func(old api.LastLogin) bool { return old.Service == login.Service }); {
				case login.Timestamp.Before(notBefore):
				case i < 0:
					logins = append(logins, login)
				case login.Timestamp.After(logins[i].Timestamp):
					logins[i] = login
				}
			}
		})
	return logins, err
}

func (s *Service) remoteCheck(ctx context.Context, who user, device *api.LoggedDevice) (check api.CheckDeviceReply, err error) {
	err = askEachName(ctx, s, who, api.CheckDevice,
		func(name string) api.CheckDeviceRequest {
			return api.CheckDeviceRequest{Username: name, DeviceInfo: device}
		},
		func(reply api.CheckDeviceReply, _ time.Time) {
			if check.Seen = check.Seen || reply.Seen; check.UsualZone == nil || !*check.UsualZone {
				check.UsualZone = reply.UsualZone
			}
		})
	return check, err
}
