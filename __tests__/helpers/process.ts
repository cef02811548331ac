import { until, turn } from './wait';

const real = globalThis.realProcess;
let warnings = [];

/** Any unhandled rejection, and any warning of ours that the test did not take, fails the test. */
export function watchProcess() {
  const rejections = [];
  warnings = [];
  const onRejection = (reason) => rejections.push(reason);
  const onWarning = (warning) => {
    if (/^(Chainware|MaxListeners)/.test(warning.name)) warnings.push(warning);
  };
  const printers = real.listeners('warning');
  real.removeAllListeners('warning').on('warning', onWarning).on('unhandledRejection', onRejection);
  return async () => {
    await turn();
    real.off('warning', onWarning).off('unhandledRejection', onRejection);
    for (const printer of printers) real.on('warning', printer);
    return { rejections, warnings };
  };
}

export async function nextWarning() {
  await until(() => warnings.length > 0);
  return warnings.shift();
}

export const takeWarnings = () => warnings.splice(0);
