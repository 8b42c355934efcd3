/** Something a user should know about an answer. Programs may rely on `code`. */
export interface Warning {
  code: string;
  message: string;
}
