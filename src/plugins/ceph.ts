// The operation codes of Ceph's wire protocol.

import { names, textOf, type PrintFunctions } from './define.js';

export const cephFunctions: PrintFunctions = {
  ceph_mds_op_name: textOf(
    ['u32'],
    names(
      `0x100=lookup, getattr, lookuphash, lookupparent, lookupino, lookupname, getvxattr, 0x110=getfilelock, 0x302=open,
      0x305=readdir, 0x400=lookupsnap, 0x402=lssnap, 0x1105=setxattr, rmxattr, setlayout, setattr, setfilelock,
      setdirlayout, 0x1201=mknod, link, unlink, rename, 0x1220=mkdir, rmdir, symlink, 0x1301=create, 0x1400=mksnap,
      rmsnap, 0x1403=renamesnap`,
    ),
  ),
  ceph_cap_op_name: textOf(
    ['u32'],
    names(
      'grant, revoke, trunc, export, import, update, drop, flush, flush_ack, flushsnap, flushsnap_ack, release, renew',
    ),
  ),
};
