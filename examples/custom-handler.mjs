// Prints one event in words of your own. As it exports a function of the Tep, it is also a plugin.
// Usage: node examples/custom-handler.mjs [FILE]
//    or: traceevent report --plugin examples/custom-handler.mjs FILE

import { fileURLToPath } from 'node:url';
import { openTrace } from 'traceevent';

export default function register(tep) {
  tep.registerEventHandler({ system: 'timer', name: 'hrtimer_expire_entry' }, (seq, record, event) => {
    seq.printFuncField('calls %s', event, 'function', record);
    // Old kernels call the field `timer`.
    if (!seq.printNumField(' for 0x%llx', event, 'timer', record))
      seq.printNumField(' for 0x%llx', event, 'hrtimer', record, { reportErrors: true });
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const trace = await openTrace(process.argv[2] ?? 'test/data/x86_64-6.12/sched.dat');
  register(trace.tep);
  for (const chunk of trace.report({ events: 'hrtimer_expire_entry' })) process.stdout.write(chunk);
  trace.close();
}
