/** Why a stage must run on the driver. The message finishes the sentence "The function ...". */
export class Refusal extends Error {}
