// NVMe commands from dword 10 on, by the layouts of the NVMe specifications. Numbers in them are little endian.

import { hexBytes, integerIn } from '../seq/memory-forms.js';
import { hex } from '../seq/target.js';
import { textOf, type PrintFunctions } from './define.js';

const COMMAND_BYTES = 24;

/** In a template, `{8:2}` is the 2 bytes at offset 8; `x` prints them in hex, and `&7` masks them. */
function fill(template: string, command: Uint8Array): string {
  return template.replace(
    /\{(\d+):(\d)(?:&(\d+))?(x?)\}/g,
    (_, at: string, size: string, mask: string | undefined, inHex: string) => {
      const value = integerIn(command.subarray(+at, +at + +size), false) & BigInt(mask ?? -1);
      return inHex ? `0x${hex(value)}` : `${value}`;
    },
  );
}

const READ_OR_WRITE = 'slba={0:8}, len={8:2}, ctrl={10:2x}, dsmgmt={12:4}, reftag={16:4}';

const IO_COMMANDS: Record<number, string> = {
  0x01: READ_OR_WRITE,
  0x02: READ_OR_WRITE,
  0x08: READ_OR_WRITE,
  0x7d: READ_OR_WRITE,
  0x09: 'nr={0:4}, attributes={4:4}',
};

const ADMIN_COMMANDS: Record<number, string> = {
  0x00: 'sqid={0:2}',
  0x01: 'sqid={0:2}, qsize={2:2}, sq_flags={4:2x}, cqid={6:2}',
  0x04: 'cqid={0:2}',
  0x05: 'cqid={0:2}, qsize={2:2}, cq_flags={4:2x}, irq_vector={6:2}',
  0x06: 'cns={0:1}, ctrlid={2:2}',
  0x09: 'fid={0:1x}, sv={3:1&8x}, cdw11={4:4x}',
  0x0a: 'fid={0:1x}, sel={1:1&7x}, cdw11={4:4x}',
  0x86: 'slba={0:8x}, mndw={8:4x}, rl={12:2x}, atype={15:1}',
};

const FABRICS_COMMANDS: Record<number, string> = {
  0x00: 'attrib={0:1}, ofst={4:4x}, value={8:8x}',
  0x01: 'recfmt={0:2}, qid={2:2}, sqsize={4:2}, cattr={6:1}, kato={8:4}',
  0x04: 'attrib={0:1}, ofst={4:4x}',
  0x05: 'spsp0={1:1x}, spsp1={2:1x}, secp={3:1x}, tl={4:4}',
  0x06: 'spsp0={1:1x}, spsp1={2:1x}, secp={3:1x}, al={4:4}',
};

/** A command without a template prints all its bytes. */
function decoder(templates: Record<number, string>, rawLabel: string) {
  return textOf(['u32', 'bytes'], (opcode, command) => {
    if (command.length < COMMAND_BYTES) return undefined;
    const template = templates[opcode];
    return template ? fill(template, command) : `${rawLabel}=${hexBytes(command.subarray(0, COMMAND_BYTES), ' ')}`;
  });
}

export const nvmeFunctions: PrintFunctions = {
  nvme_trace_disk_name: textOf(['string'], (name) => name && `disk=${name}, `),
  nvme_trace_parse_nvm_cmd: decoder(IO_COMMANDS, 'cdw10'),
  nvme_trace_parse_admin_cmd: decoder(ADMIN_COMMANDS, 'cdw10'),
  nvme_trace_parse_fabrics_cmd: decoder(FABRICS_COMMANDS, 'specific'),
};
